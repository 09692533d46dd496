// What caused what, from the causes and vectors of the records in a Log.
import { bisect } from './log.js';

const NONE = [];

/** The [process, seq] pairs of a record's vector or causes, which are packed. */
export function unpack(record, packed = NONE) {
  const pairs = [];
  for (let i = 0; i < packed.length; i += 2) pairs.push([record.names[packed[i]], packed[i + 1]]);
  return pairs;
}

/** Calls visit(process, seq) for each entry that a record names. It runs for whole logs, so it unpacks nothing. */
function eachDependency({ names, causes = NONE, vector = NONE }, visit) {
  for (let i = 0; i < causes.length; i += 2) visit(names[causes[i]], causes[i + 1]);
  for (let i = 0; i < vector.length; i += 2) visit(names[vector[i]], vector[i + 1]);
}

/** The entries whose messages this one received, of those that are loaded. */
export function sendersOf(log, record) {
  const { names, causes, vector } = record;
  if (!causes) return vector && !log.linked ? sendersByVector(log, record) : NONE;
  const senders = [];
  for (let i = 0; i < causes.length; i += 2) {
    const sender = log.find(names[causes[i]], causes[i + 1]);
    if (sender) senders.push(sender);
  }
  return senders;
}

function total(packed) {
  let sum = 0;
  for (let i = 1; i < packed.length; i += 2) sum += packed[i];
  return sum;
}

// What a vector knows beyond its process's previous entry came in a message.
// The newest such entry is a sender, and explains all that it knew itself.
function sendersByVector(log, record) {
  const previous = log.find(record.process, record.seq - 1);
  if (!previous?.vector && record.seq > 1) return NONE;
  // Most entries receive nothing: their vector has grown by their own tick alone.
  if (previous && total(record.vector) === total(previous.vector) + 1) return NONE;
  const known = new Map(unpack(previous, previous?.vector));
  const isNew = (process, seq) => process !== record.process && seq > (known.get(process) ?? 0);
  const news = unpack(record, record.vector).filter(id => isNew(...id)).map(id => log.find(...id)).filter(Boolean);
  return news.sort((a, b) => b.n - a.n).filter(sender => {
    if (!isNew(sender.process, sender.seq)) return false;
    for (const [process, seq] of unpack(sender, sender.vector)) known.set(process, Math.max(seq, known.get(process) ?? 0));
    return true;
  });
}

/** The entries that received this one's message. */
export const receiversOf = (log, record) => log.records.filter(r => sendersOf(log, r).includes(record));

/** For each process, the last seq in the past of origin: its vector time. */
export function pastOf(log, origin) {
  const past = new Map();
  const todo = [];
  const reach = (process, seq) => {
    const had = past.get(process) ?? 0;
    if (seq <= had) return;
    past.set(process, seq);
    todo.push([log.processes.get(process) ?? NONE, had, seq]);
  };
  for (reach(origin.process, origin.seq); todo.length > 0;) {
    const [entries, had, seq] = todo.pop();
    for (let i = bisect(entries, e => e.seq > had); entries[i]?.seq <= seq; i++) eachDependency(entries[i], reach);
  }
  return past;
}

/** For each process, the first seq in the future of origin. */
function futureOf(log, origin) {
  const future = new Map([[origin.process, origin.seq]]);
  // A late entry stands after its effects, so one pass may not find them all.
  for (let grew = true; grew;) {
    grew = false;
    for (const record of log.records) {
      if (record.kind === 'gap' || record.seq >= future.get(record.process)) continue;
      eachDependency(record, (process, seq) => {
        if (!(seq >= future.get(process))) return;
        future.set(record.process, record.seq);
        grew = true;
      });
    }
  }
  return future;
}

/** The past and the future of one entry. */
export class Cone {
  constructor(log, origin) {
    this.origin = origin;
    this.past = pastOf(log, origin);
    this.future = futureOf(log, origin);
  }

  /** 'same', 'past', 'future' or 'concurrent'. A gap counts by its first entry. */
  place(record) {
    if (record === this.origin) return 'same';
    const seq = record.seq ?? record.from;
    if (seq <= this.past.get(record.process)) return 'past';
    return seq >= this.future.get(record.process) ? 'future' : 'concurrent';
  }
}

/** The fewest messages, each [send, receive], that lead from one entry to another. */
export function messagesBetween(log, from, to) {
  const searched = new Map();
  const queue = [{ at: to }];
  for (const step of queue) {
    const { process, seq } = step.at;
    if (process === from.process && seq >= from.seq) {
      const messages = [];
      for (let s = step; s.next; s = s.next) messages.push([s.at, s.receive]);
      return messages;
    }
    const had = searched.get(process) ?? 0;
    searched.set(process, Math.max(had, seq));
    const entries = log.processes.get(process);
    for (let i = bisect(entries, e => e.seq > had); entries[i]?.seq <= seq; i++) {
      for (const at of sendersOf(log, entries[i])) queue.push({ at, receive: entries[i], next: step });
    }
  }
  return NONE;
}
