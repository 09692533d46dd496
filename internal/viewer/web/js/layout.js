// Turns a Log and a view into rows and the arrows between them. A row is
// {record, index, hit, linked, early, run}; run has the entries of a folded row.
import { sendersOf } from './causality.js';
import { filterFor, searchFor, severity } from './filter.js';
import { bisect } from './log.js';

const LEAST_FOLD = 2;
/** Shown entries that one hidden process passes on as dashed arrows. */
const MOST_CARRIED = 32;

export class Layout {
  rows = [];
  /** Each is {from, to, dashed}, between rows. */
  arrows = [];
  hits = [];
  /** Each shown process's first and last row, and how many it has. */
  extents = new Map();
  /** Entries that pass the filters, folded or not. */
  shown = 0;

  /** unfolded has the n of each folded row that was opened, and gains any that would hide the selection. */
  constructor(log, view, unfolded) {
    const [shows, finds] = [filterFor(view), searchFor(view)];
    for (const record of log.records) {
      record.row = shows(record) ? { record, index: 0, hit: finds(record), linked: false, early: false, run: null } : null;
      if (record.row) this.rows.push(record.row);
      if (record.row && record.kind !== 'gap') this.shown++;
    }
    this.#link(log);
    if (view.fold) this.#fold(unfolded, [log.named(view.select), log.named(view.other)]);
    this.rows.forEach((row, index) => {
      row.index = index;
      if (row.hit) this.hits.push(row);
      const extent = this.extents.get(row.record.process);
      if (!extent) this.extents.set(row.record.process, { first: index, last: index, rows: 1 });
      else [extent.last, extent.rows] = [index, extent.rows + 1];
    });
  }

  /** The index of the first row at or after the record numbered n. */
  indexAt(n) { return bisect(this.rows, row => row.record.n >= n); }

  #arrow(from, to, dashed) {
    this.arrows.push({ from: from.row, to: to.row, dashed });
    from.row.linked = to.row.linked = true;
    to.row.early ||= from.n > to.n && !from.late;
  }

  // A hidden entry carries on the shown entries that reach it through hidden
  // ones only. The next shown entry that they reach gets dashed arrows from them.
  #link(log) {
    const anyHidden = this.rows.length < log.records.length;
    const carriedByProcess = new Map();
    const carriedByEntry = new Map();
    // The last link between each two processes: no arrow need repeat what it implies.
    const drawn = new Map();
    const leadsTo = (cause, effect) => {
      const link = drawn.get(effect.process)?.get(cause.process);
      return cause.seq <= link?.from && link.to <= effect.seq;
    };
    for (const record of log.records) {
      if (record.kind === 'gap') continue;
      let carried = carriedByProcess.get(record.process) ?? [];
      const direct = [];
      for (const sender of sendersOf(log, record)) {
        if (sender.row && record.row) direct.push(sender);
        else carried = newestOfEach(carried, sender.row ? [sender] : carriedByEntry.get(sender) ?? []);
      }
      if (!record.row) {
        carriedByEntry.set(record, carried);
        carriedByProcess.set(record.process, carried);
        continue;
      }
      for (const sender of direct) this.#arrow(sender, record, false);
      if (!anyHidden) continue;
      carriedByProcess.set(record.process, [record]);
      if (!drawn.has(record.process)) drawn.set(record.process, new Map());
      const sources = direct.concat(carried);
      for (const source of sources) {
        if (source.process === record.process || leadsTo(source, record)) continue;
        if (!direct.includes(source) && !sources.some(other => leadsTo(source, other))) this.#arrow(source, record, true);
        drawn.get(record.process).set(source.process, { from: source.seq, to: record.seq });
      }
    }
  }

  // A run stands at the place of its first entry. No arrow touches it, so that
  // puts nothing before its cause.
  #fold(unfolded, selected) {
    const runs = [];
    const open = new Map();
    for (const row of this.rows) {
      const { process, kind, late, level } = row.record;
      if (kind !== 'local' || row.linked || row.hit || late || severity(level) >= severity('warn')) {
        open.delete(process);
      } else if (open.has(process)) {
        open.get(process).push(row.record);
      } else {
        runs.push([row.record]);
        open.set(process, runs.at(-1));
      }
    }
    for (const run of runs) {
      if (selected.some(record => run.indexOf(record) > 0)) unfolded.add(run[0].n);
      if (run.length < LEAST_FOLD || unfolded.has(run[0].n)) continue;
      run[0].row.run = run;
      for (const record of run) record.row = run[0].row;
    }
    this.rows = this.rows.filter(row => row.record.row === row);
  }
}

function newestOfEach(some, others) {
  if (some.length === 0 || some === others) return others;
  if (others.length === 0) return some;
  const newest = new Map(some.map(record => [record.process, record]));
  for (const record of others) {
    if (!(newest.get(record.process)?.seq >= record.seq)) newest.set(record.process, record);
  }
  const all = [...newest.values()];
  return all.length > MOST_CARRIED ? all.sort((a, b) => b.n - a.n).slice(0, MOST_CARRIED) : all;
}
