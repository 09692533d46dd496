// The side panel that lists the processes and hides them.
import { byId, el, setChildren, span } from './dom.js';
import { number } from './words.js';

/** Processes listed. Past this, the rest are counted. */
const MOST_PROCESSES = 1000;

let listedNames;

export function drawProcesses(app) {
  const { log, lanes, view } = app;
  const names = lanes.names.slice(0, MOST_PROCESSES);
  const list = byId('process-list');
  // The list is built again only for new names, so that it keeps the focus.
  if (listedNames !== lanes.names) {
    listedNames = lanes.names;
    setChildren(list, names.map(name => processItem(app, name)),
      lanes.names.length > names.length && el('li', { class: 'note' }, `and ${number(lanes.names.length - names.length)} more`));
  }
  names.forEach((name, i) => {
    list.children[i].querySelector('input').checked = !view.hidden.has(name);
    list.children[i].querySelector('.note').textContent = number(log.processes.get(name).length);
  });
  byId('processes').hidden = names.length === 0;
  byId('process-count').textContent = number(lanes.names.length);
  byId('show-all').hidden = view.hidden.size === 0;
}

function processItem(app, name) {
  const toggle = () => {
    const hidden = new Set(app.view.hidden);
    if (!hidden.delete(name)) hidden.add(name);
    app.change({ hidden });
  };
  const only = () => app.change({ hidden: new Set(app.lanes.names.filter(other => other !== name)) });
  return el('li', {},
    el('label', { class: app.lanes.colour(name), title: name },
      el('input', { type: 'checkbox', change: toggle }), span('name', app.lanes.short(name)), span('note')),
    el('button', { class: 'quiet', 'aria-label': `Show only ${name}`, click: only }, 'only'));
}
