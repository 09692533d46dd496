// The side panel for what the logger holds back right now, from its Status.
import { byId, el, setChildren, span } from './dom.js';
import { duration, entryCount, number } from './words.js';

const MOST_BLOCKERS = 3;
const MOST_WAITING = 3;

/** The count at each of the last polls, as many as the plot is wide. */
const heldCounts = Array(150).fill(0);

function plotHeld(held) {
  heldCounts.shift();
  heldCounts.push(held);
  const most = Math.max(4, ...heldCounts);
  const steps = heldCounts.map(n => `V${29 - 28 * n / most}h1`).join('');
  byId('held-plot').lastChild.setAttribute('d', `M-1 31${steps}h2V31`);
}

/** lost says that the page's own server is away, so that nothing is known of the logger. */
export function drawHeld({ lanes }, status, lost) {
  plotHeld(status?.held ?? 0);
  byId('held-count').textContent = status ? number(status.held) : '';
  if (!status?.held) {
    const unknown = lost ? 'Not known until the connection is back.' : 'No logger is reporting. Is one running with this clock?';
    setChildren(byId('held-list'), el('p', { class: 'note' }, status ? 'Nothing right now. An entry that arrives before its cause waits here.' : unknown));
    return;
  }
  const name = (process, suffix = '') => el('span', { class: `id ${lanes.colour(process)}`, title: process }, lanes.short(process) + suffix);
  const id = ({ process, seq }) => name(process, seq ? `:${seq}` : '’s clock');
  const blockers = status.blocked ?? [];
  setChildren(byId('held-list'),
    blockers.slice(0, MOST_BLOCKERS).map(({ process, entries }) => {
      const bar = span(`bar ${lanes.colour(process)}`);
      bar.style.setProperty('--share', Math.min(1, entries / status.held));
      return el('div', { class: 'blocker' }, span('', 'on ', name(process)), bar, span('note', entryCount(entries)));
    }),
    blockers.length > MOST_BLOCKERS && el('p', { class: 'note' }, `and on ${number(blockers.length - MOST_BLOCKERS)} more`),
    el('ul', {}, (status.oldest ?? []).slice(0, MOST_WAITING).map(waiting =>
      el('li', {}, span('', id(waiting.entry), ' waits for ', id(waiting.for)), span('note', duration(waiting.waited_ms))))));
}
