// The side panel for the selection: one entry's stamps and attributes, and how
// a second relates to it.
import { pastOf, receiversOf, sendersOf, unpack } from './causality.js';
import { byId, el, setChildren, span } from './dom.js';
import { whereTerm } from './filter.js';
import { levelBadge } from './rows.js';
import { byName, count, idOf, number } from './words.js';

/** Items in one list of the panel. The rest are counted. */
const MOST_LISTED = 64;
/** Components of a vector that stand beside its name. A longer one takes the card's width. */
const MOST_BESIDE = 4;

const listed = (items, draw) =>
  [items.slice(0, MOST_LISTED).map(draw), items.length > MOST_LISTED && span('note', `and ${number(items.length - MOST_LISTED)} more`)];

export function drawDetails(app) {
  const { selection: { first, second }, view } = app;
  byId('guide').hidden = Boolean(view.select);
  byId('details').hidden = !view.select;
  setChildren(byId('details'),
    el('h2', {}, second ? 'Two entries' : 'Entry',
      el('button', { class: 'quiet', click: () => app.change({ select: '', other: '' }) }, 'Clear')),
    !first && el('p', { class: 'note' }, `${view.select} is not among the entries loaded.`),
    second && [relation(app), entryCard(app, first), entryCard(app, second)],
    first && !second && [entryCard(app, first), el('div', { id: 'tally' }), el('p', { class: 'note' }, 'Shift-click another entry to see how the two relate.')]);
  drawTally(app);
}

/** The one part of the panel that changes as a live log grows. */
export function drawTally({ log, selection }) {
  if (!byId('tally')) return;
  const tally = { past: 0, concurrent: 0, future: 0, same: 0 };
  for (const record of log.records) if (record.kind !== 'gap') tally[selection.cone.place(record)]++;
  setChildren(byId('tally'), ['past', 'concurrent', 'future'].map(place => span(place, el('b', {}, number(tally[place])), place)));
}

function entryLink(app, record) {
  return el('button', { class: `link ${app.lanes.colour(record.process)}`, title: idOf(record), click: () => app.select(record) },
    `${app.lanes.short(record.process)}:${record.seq}`);
}

function relation(app) {
  const { first, second, cone, messages } = app.selection;
  const place = cone.place(second);
  const [a, b] = [entryLink(app, first), entryLink(app, second)];
  if (place !== 'concurrent') {
    return el('div', { id: 'relation', class: place },
      el('p', {}, a, ' happened ', el('b', {}, place === 'future' ? 'before' : 'after'), ' ', b),
      first.process === second.process && el('p', { class: 'note' }, 'They are entries of one process.'),
      messages.length > 0 && [el('p', { class: 'note' }, `Through ${count(messages.length, 'message')}:`),
        el('ol', {}, listed(messages, ([send, receive]) => el('li', {}, entryLink(app, send), ' → ', entryLink(app, receive))))]);
  }
  const misleading = first.lamport && second.lamport && first.lamport !== second.lamport;
  return el('div', { id: 'relation', class: place },
    el('p', {}, a, ' and ', b, ' are ', el('b', {}, 'concurrent')),
    el('p', { class: 'note' }, 'No chain of messages in this log leads from either to the other.',
      misleading && ` Their Lamport times, ${first.lamport} and ${second.lamport}, suggest an order that does not exist.`,
      app.log.gaps > 0 && !(first.vector && second.vector) && ' A gap may hide one.'));
}

function entryCard(app, record) {
  const fact = (name, ...value) => value[0] && [el('dt', {}, name), el('dd', {}, value)];
  const links = records => records.length > 0 && listed(records, r => [entryLink(app, r), ' ']);
  const unloaded = unpack(record, record.causes).filter(id => !app.log.find(...id)).map(id => id.join(':')).join(' ');
  return el('article', { class: app.lanes.colour(record.process) },
    el('h3', {}, span('id', idOf(record)), span('badge', record.kind), record.late && span('badge late', 'late'), levelBadge(record.level)),
    record.msg && el('pre', { tabindex: 0 }, record.msg),
    !record.row && el('p', { class: 'note' }, 'The filters hide this entry.'),
    el('dl', {},
      fact('From', links(sendersOf(app.log, record))),
      fact('From', unloaded, span('note', ' (not loaded)')),
      fact('To', links(receiversOf(app.log, record))),
      fact('Lamport', record.lamport && String(record.lamport)),
      vectorFact(app, record),
      fact('Wall clock', record.time?.replace(/^(\d{4}-\d\d-\d\d)T/, '$1 ')),
      fact('Place', `n ${number(record.n)}`)),
    record.attrs && el('dl', { class: 'attrs' }, record.attrs.map(([key, value]) => fact(key || '""', value || '""',
      el('button', { class: 'quiet', title: 'Show only entries with this value', click: () => app.change({ where: whereTerm(key, value) }) }, 'filter')))));
}

// A vector can be rebuilt only if the log names causes, and is there from its start.
function vectorFact({ log, lanes }, record) {
  if (!record.vector && (log.first > 1 || log.lamportOnly)) return null;
  const vector = record.vector ? unpack(record, record.vector) : [...pastOf(log, record)];
  const chips = listed(vector.sort(([a], [b]) => byName(a, b)), ([process, seq]) =>
    el('span', { class: `chip ${lanes.colour(process)}`, title: process }, lanes.short(process), ' ', el('b', {}, String(seq))));
  return [el('dt', {}, 'Vector'), el('dd', vector.length > MOST_BESIDE ? { class: 'long' } : {}, chips)];
}
