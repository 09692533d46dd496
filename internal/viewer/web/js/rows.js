// Draws the text of the rows that are on screen.
import { el, span } from './dom.js';
import { severity } from './filter.js';
import { ROW } from './scroller.js';
import { entryCount, idOf, number, timeOfDay } from './words.js';

/** More than fits in a row. The side panel has the rest. */
const MOST_TEXT = 300;
const MOST_ATTRS = 12;

export class Rows {
  #drawn = new Map();
  #signature = '';

  constructor(node) {
    this.node = node;
  }

  /** Keeps the elements of rows that stay, so that scrolling builds only a few. */
  draw({ layout, lanes, selection, view }, first, end) {
    const signature = lanes.signature + view.search;
    const old = signature === this.#signature ? this.#drawn : new Map();
    [this.#drawn, this.#signature] = [new Map(), signature];
    const nodes = layout.rows.slice(first, end).map(row => {
      const { record, run } = row;
      const kept = old.get(record);
      const form = `${run?.length} ${row.early}`;
      const node = kept?.form === form ? kept.node : rowNode(row, lanes, view.search);
      this.#drawn.set(record, { node, form });
      node.className = `row ${run ? 'run' : record.kind} ${record.late ? 'late' : ''} ${row.hit ? 'hit' : ''} ${selection.classOf(record)}`;
      node.dataset.index = row.index;
      node.ariaSelected = selection.has(record);
      return node;
    });
    const staying = new Set(nodes);
    for (const node of [...this.node.children]) if (!staying.has(node)) node.remove();
    nodes.forEach((node, i) => this.node.children[i] === node || this.node.insertBefore(node, this.node.children[i] ?? null));
    this.node.style.top = `${first * ROW}px`;
  }
}

function rowNode({ record, run, early }, lanes, search) {
  const seq = record.kind === 'gap' ? '' : `:${record.seq}`;
  return el('div', { role: 'option', id: `n${record.n}` },
    el('span', { class: `who ${lanes.colour(record.process)}`, title: seq ? idOf(record) : record.process },
      span('name', lanes.short(record.process)), span('seq', seq)),
    el('span', { class: 'what', title: record.msg?.slice(0, MOST_TEXT) }, early && span('badge early', 'early'), what(record, run, search)),
    span('lamport', record.lamport && String(record.lamport)),
    span('time', timeOfDay(record.time)));
}

function what(record, run, search) {
  if (record.kind === 'gap') {
    const which = record.from === record.to ? number(record.from) : `${number(record.from)} to ${number(record.to)}`;
    return [span('badge gap', 'gap'), `${entryCount(record.to - record.from + 1)} given up on: ${which}`];
  }
  const [line, ...more] = (record.msg ?? '').trim().split('\n');
  if (run) return [span('badge', `${number(run.length)} local entries`), line.slice(0, MOST_TEXT), ' …'];
  return [
    record.late && span('badge late', 'late'),
    levelBadge(record.level),
    line ? span('msg', marked(line, search)) : span('attr', record.kind),
    more.length > 0 && span('badge more', `+${more.length} ${more.length === 1 ? 'line' : 'lines'}`),
    (record.attrs ?? []).slice(0, MOST_ATTRS).map(([key, value]) => span('attr', marked(`${key}=`, search), span('value', marked(value, search)))),
  ];
}

/** Info is the usual level, and gets no badge. */
export function levelBadge(level) {
  const rank = severity(level);
  if (rank === 0) return null;
  return span(`badge ${rank >= severity('error') ? 'error' : rank >= severity('warn') ? 'warn' : ''}`, level.slice(0, 12));
}

function marked(whole, search) {
  const text = whole.slice(0, MOST_TEXT);
  if (!search) return text;
  const pattern = new RegExp(`(${search.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')})`, 'i');
  return text.split(pattern).map((part, i) => (i % 2 ? el('mark', {}, part) : part));
}
