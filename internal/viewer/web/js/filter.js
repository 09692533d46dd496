// Which entries a view shows, and which its search finds.
import { idOf } from './words.js';

// The same names as the command line's --level knows.
const LEVELS = new Map(Object.entries({
  trace: -8, verbose: -8, fine: -8, finer: -8, finest: -8, debug: -4, warn: 4, warning: 4, error: 8, err: 8, severe: 8,
  crit: 12, critical: 12, alert: 12, emerg: 12, fatal: 12, panic: 12,
}));

/** A level as log/slog numbers it. None, or an unknown one, counts as info. */
export function severity(level = '') {
  const [, name = '', offset = 0] = /^([a-z]*)([+-]?\d+)?$/.exec(level.toLowerCase()) ?? [];
  return (LEVELS.get(name) ?? 0) + Number(offset);
}

/** Writes the term of the attribute filter that asks for one value. */
export function whereTerm(key, value) {
  const quoted = text => (/^[^\s"=!]+$/.test(text) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`);
  return `${quoted(key)}=${quoted(value)}`;
}

// A term is key, key=value or key!=value. Either side may be in quotes.
function whereTests(where) {
  const unquoted = text => (/^".*"$/s.test(text) ? text.slice(1, -1).replace(/\\(.)/gs, '$1') : text);
  const terms = where.matchAll(/("(?:\\.|[^"\\])*"|[^\s=!]+)(?:(!?=)("(?:\\.|[^"\\])*"|\S*))?/gs);
  return [...terms].map(([, left, operator, right = '']) => {
    const [key, value] = [unquoted(left), unquoted(right)];
    const has = record => record.attrs?.some(([k, v]) => k === key && (!operator || v === value));
    return operator === '!=' ? record => !has(record) : has;
  });
}

/** The test for what a view shows. Only hiding its process hides a gap. */
export function filterFor(view) {
  const tests = whereTests(view.where);
  if (view.level) {
    const least = severity(view.level);
    tests.push(record => severity(record.level) >= least);
  }
  return record => !view.hidden.has(record.process) && (record.kind === 'gap' || tests.every(test => test(record)));
}

/** The test for a view's search: any case, in the name, message or attributes. */
export function searchFor(view) {
  const wanted = view.search.toLowerCase();
  if (!wanted) return () => false;
  const text = record => [idOf(record), record.msg, ...(record.attrs ?? []).map(pair => pair.join('='))].join('\n');
  return record => record.kind !== 'gap' && (record.searchText ??= text(record).toLowerCase()).includes(wanted);
}
