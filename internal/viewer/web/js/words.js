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
function shorten(text, most) {
  const letters = [...text];
  if (letters.length <= most) return text;
  const head = Math.ceil((most - 1) / 2);
  return `${letters.slice(0, head).join('')}…${letters.slice(head + 1 - most).join('')}`;
}

/** What names all start with, up to the last break between words. */
function sharedStart(names) {
  let shared = names.length > 1 ? names[0] : '';
  for (const name of names) {
    while (!name.startsWith(shared) || (shared && name === shared)) shared = shared.slice(0, -1);
  }
  return /^.*[^\p{L}\p{N}\p{Cs}]/su.exec(shared)?.[0] ?? '';
}

/**
 * Short forms of names. The long ones lose the start that they share, and so
 * again do any that would then look alike.
 */
export function shortNames(names, most) {
  const short = new Map(names.map(name => [name, name]));
  const cut = (group, dropped) => {
    const { length } = sharedStart(group);
    for (const name of group) short.set(name, shorten(length > 3 ? `…${name.slice(length)}` : name, most));
    if (length <= dropped) return;
    for (const alike of Map.groupBy(group, name => short.get(name)).values()) {
      if (alike.length > 1) cut(alike, length);
    }
  };
  cut(names.filter(name => name.length > most), -1);
  return short;
}
