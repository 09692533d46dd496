// Connects the bar, the mouse and the keyboard to the App.
import { sendersOf } from './causality.js';
import { byId } from './dom.js';
import { readView } from './view.js';

export function connectControls(app) {
  connectBar(app);
  connectLog(app);
  connectKeys(app);
  addEventListener('hashchange', () => {
    const view = readView();
    // A live log may not have the place loaded, and a fresh start finds it.
    if (app.live && (view.at || view.select)) location.reload();
    app.change(view);
    app.goToView();
  });
  new ResizeObserver(() => app.resize()).observe(byId('scroller'));
}

function connectBar(app) {
  const on = (id, type, listener) => byId(id).addEventListener(type, listener);
  for (const name of ['search', 'level', 'where']) on(name, 'input', () => app.change({ [name]: byId(name).value }));
  on('search', 'keydown', event => event.key === 'Enter' && nextHit(app, event.shiftKey ? -1 : 1));
  on('fold', 'click', () => app.change({ fold: !app.view.fold }));
  on('show-all', 'click', () => app.change({ hidden: new Set() }));
  on('follow', 'click', () => app.live.follow());
  on('pulse', 'click', () => toggleFollow(app));
  for (const end of ['older', 'newer']) on(end, 'click', () => app.live.load(end));
}

function connectLog(app) {
  const { scroller } = app;
  const on = (type, listener) => scroller.node.addEventListener(type, listener, { passive: true });
  // Pausing on the press keeps the row under the pointer until the click.
  on('pointerdown', () => app.live?.pause());
  on('wheel', event => event.deltaY < 0 && app.live?.pause());
  on('scroll', () => {
    if (!scroller.atEnd && !app.live?.following && app.live?.hasOlder && scroller.top < 1) app.live.load('older');
    app.notePlace();
  });
  on('click', event => {
    const row = app.layout.rows[event.target.closest('.row')?.dataset.index];
    const second = event.shiftKey || event.ctrlKey || event.metaKey;
    if (!row || row.record.kind === 'gap') return;
    if (row.run) app.unfold(row);
    else if (row.record === app.selection.first && !app.selection.second) app.change({ select: '' });
    else app.select(row.record, second);
  });
}

function connectKeys(app) {
  const { scroller } = app;
  const go = record => record && app.select(record);
  const page = step => scrollTo(app, scroller.top + step * (scroller.pageRows - 1));
  const anywhere = new Map(Object.entries({
    '/': () => byId('search').select(),
    n: () => nextHit(app, 1),
    N: () => nextHit(app, -1),
    j: () => moveSelection(app, 1, false),
    k: () => moveSelection(app, -1, false),
    f: () => toggleFollow(app),
    z: () => byId('fold').click(),
    o: () => byId('open').click(),
    Escape: () => app.change(app.view.other ? { other: '' } : { select: '' }),
  }));
  const inLog = new Map(Object.entries({
    ArrowDown: event => moveSelection(app, 1, event.shiftKey),
    ArrowUp: event => moveSelection(app, -1, event.shiftKey),
    ArrowLeft: () => app.selection.first && go(sendersOf(app.log, app.selection.first)[0]),
    ArrowRight: () => go(app.selection.receivers?.[0]),
    Enter: () => app.selection.first?.row?.run && app.unfold(app.selection.first.row),
    PageDown: () => page(1),
    PageUp: () => page(-1),
    ' ': event => page(event.shiftKey ? -1 : 1),
    Home: () => scrollTo(app, 0),
    End: () => (app.live ? app.live.follow() : scrollTo(app, app.layout.rows.length)),
  }));
  addEventListener('keydown', event => {
    const { target, key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (target.matches('input:not([type=checkbox]), select')) {
      if (key !== 'Escape') return;
      event.preventDefault();
      scroller.node.focus();
      return;
    }
    // A button keeps the focus after a click, and needs only the keys that press it.
    const spare = target.matches('button, input, summary') && key !== 'Enter' && key !== ' ';
    const action = anywhere.get(key) ?? ((spare || target === scroller.node || target === document.body) && inLog.get(key));
    if (!action) return;
    event.preventDefault();
    if (inLog.has(key)) scroller.node.focus();
    action(event);
  });
}

function toggleFollow({ live }) {
  if (live?.following) live.pause();
  else live?.follow();
}

function scrollTo(app, row) {
  app.live?.pause();
  app.scroller.top = row;
}

/** Moves to the next entry, or starts at the edge of the screen. */
function moveSelection(app, step, second) {
  const { layout: { rows }, selection, scroller } = app;
  const from = ((second && selection.second) || selection.first)?.row;
  const edge = step > 0 ? Math.ceil(scroller.top) : Math.min(rows.length, Math.floor(scroller.top) + scroller.pageRows) - 1;
  let index = from ? from.index + step : edge;
  while (rows[index]?.record.kind === 'gap') index += step;
  if (rows[index]) app.select(rows[index].record, second);
}

function nextHit(app, step) {
  const { hits } = app.layout;
  const from = app.selection.first?.row?.index ?? app.scroller.top - 0.5;
  const hit = step > 0 ? hits.find(row => row.index > from) ?? hits[0] : hits.findLast(row => row.index < from) ?? hits.at(-1);
  if (hit) app.select(hit.record);
}
