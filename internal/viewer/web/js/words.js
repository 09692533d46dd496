// Numbers, names and times as people read them.

export const number = n => n.toLocaleString('en');

export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

export const entryCount = n => count(n, 'entry', 'entries');

export const idOf = record => `${record.process}:${record.seq}`;

export const byName = new Intl.Collator('en', { numeric: true }).compare;

export const duration = ms => (ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(1)} s`);

/** The time of day as the process wrote it, or '' if there is none to find. */
export function timeOfDay(time = '') {
  const [, seconds, fraction = ''] = /(\d\d:\d\d:\d\d)(?:[.,](\d{1,3}))?/.exec(time) ?? [];
  return seconds ? `${seconds}.${fraction.padEnd(3, '0')}` : '';
}

/** Cuts the middle: names that differ mostly differ at their ends. */
export function shorten(text, most) {
  const letters = [...text];
  if (letters.length <= most) return text;
  const head = Math.ceil((most - 1) / 2);
  return `${letters.slice(0, head).join('')}…${letters.slice(head + 1 - most).join('')}`;
}

/** Short forms of names: the long ones lose the start that they all share. */
export function shortNames(names, most) {
  const long = names.filter(name => name.length > most);
  let shared = long.length > 1 ? long[0] : '';
  for (const name of long) {
    while (!name.startsWith(shared)) shared = shared.slice(0, -1);
  }
  shared = /^.*[^\p{L}\p{N}]/su.exec(shared)?.[0] ?? '';
  return new Map(names.map(name => {
    const cut = name.length > most && shared.length > 3 && name !== shared;
    return [name, shorten(cut ? `…${name.slice(shared.length)}` : name, most)];
  }));
}
