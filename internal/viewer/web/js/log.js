// The records that the page holds: a whole file, or an unbroken stretch of the
// live log. A record is a row as rows.go writes it.
import { idOf } from './words.js';

/** The first index at which test holds, given that it holds from there on. */
export function bisect(list, test) {
  let low = 0;
  for (let high = list.length; low < high;) {
    const middle = (low + high) >> 1;
    if (test(list[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class Log {
  records = [];
  /** Each process's entries, by seq. A process with only gaps has none. */
  processes = new Map();
  gaps = 0;
  late = 0;
  bytes = 0;
  /** Messages passed, but nothing says between which entries. */
  lamportOnly = false;

  /** linked says that every record names its causes, as those of files do. */
  constructor(linked) {
    this.linked = linked;
  }

  get first() { return this.records[0]?.n ?? 0; }

  get last() { return this.records.at(-1)?.n ?? 0; }

  get entries() { return this.records.length - this.gaps; }

  /** Adds a batch that follows the last record or leads up to the first. */
  add({ rows, names }) {
    for (const record of rows) record.names = names;
    if (rows[0]?.n < this.first) {
      this.#hold(rows.concat(this.records));
      return;
    }
    for (const record of rows) this.#push(record);
  }

  /** Drops the oldest or the newest records until the rest fit both limits. */
  trim(end, mostRecords, mostBytes) {
    let [from, to, bytes] = [0, this.records.length, this.bytes];
    while (to - from > mostRecords || bytes > mostBytes) {
      bytes -= this.records[end === 'oldest' ? from++ : --to].size;
    }
    if (to - from < this.records.length) this.#hold(this.records.slice(from, to));
  }

  clear() { this.#hold([]); }

  find(process, seq) {
    const entries = this.processes.get(process) ?? [];
    const guess = entries[seq - entries[0]?.seq];
    if (guess?.seq === seq) return guess;
    const found = entries[bisect(entries, e => e.seq >= seq)];
    return found?.seq === seq ? found : undefined;
  }

  /** An entry's name: process:seq, and then @n if it contests that with another. */
  nameOf(record) {
    return idOf(record) + (this.find(record.process, record.seq) === record ? '' : `@${record.n}`);
  }

  /** Finds an entry by its name. The process may hold colons. */
  named(name) {
    const [, process, seq, n] = /^(.*):(\d+)(?:@(\d+))?$/s.exec(name) ?? [];
    if (!n) return this.find(process, Number(seq));
    return this.processes.get(process)?.find(record => record.n === Number(n));
  }

  #hold(records) {
    Object.assign(this, { records: [], processes: new Map(), gaps: 0, late: 0, bytes: 0 });
    for (const record of records) this.#push(record);
  }

  #push(record) {
    this.records.push(record);
    this.bytes += record.size;
    let entries = this.processes.get(record.process);
    if (!entries) this.processes.set(record.process, entries = []);
    if (record.kind === 'gap') {
      this.gaps++;
      return;
    }
    if (record.late) this.late++;
    if (entries.at(-1)?.seq > record.seq) entries.splice(bisect(entries, e => e.seq > record.seq), 0, record);
    else entries.push(record);
  }
}
