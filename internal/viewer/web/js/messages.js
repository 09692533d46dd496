// What the page says in words: in place of the log, and in a strip above it.
import { byId, el, setChildren } from './dom.js';

let shownState;

/** Says why there are no rows, and what to do. Without a title, says nothing. */
export function showState(title, advice, action) {
  if (shownState === `${title}\n${advice}`) return;
  shownState = `${title}\n${advice}`;
  byId('state').hidden = !title;
  setChildren(byId('state'), title && [el('h2', {}, title), el('p', {}, advice),
    action && el('button', { class: 'primary', click: action.run }, action.label)]);
}

/** Shows one notice of a kind, or with no text takes it away. */
export function showNotice(kind, text, ...more) {
  const old = byId(`notice-${kind}`);
  if (text && more.length === 0 && old?.firstChild.textContent === text) return;
  old?.remove();
  if (!text) return;
  const notice = el('div', { id: `notice-${kind}`, class: 'notice' }, el('div', {}, text, more),
    el('button', { class: 'quiet', click: () => { notice.hidden = true; } }, 'Dismiss'));
  byId('notices').append(notice);
}

/** Names the log, and shows or hides the parts that only a live one has. */
export function showTitle(title, live) {
  document.title = `${title} · Loggy`;
  byId('title').textContent = byId('title').title = title;
  for (const id of ['pulse', 'held']) byId(id).hidden = !live;
  for (const id of ['follow', 'older', 'newer']) byId(id).hidden = true;
}
