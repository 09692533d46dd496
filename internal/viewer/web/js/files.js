// Shows finished logs: the server's own, and files that are dropped or opened.
// The server reads those, so the page takes all that the command line does.
import { byId, el, setChildren } from './dom.js';
import { Log } from './log.js';
import { showNotice, showTitle } from './messages.js';
import { count } from './words.js';

export function showDocument(app, doc) {
  app.live?.stop();
  showTitle(doc.title, false);
  const warnings = doc.warnings ?? [];
  showNotice('warnings', warnings.length > 1 ? '' : warnings[0]);
  if (warnings.length > 1) {
    showNotice('warnings', 'The log was read with warnings.',
      el('details', {}, el('summary', {}, 'Show them'), el('ul', {}, warnings.map(warning => el('li', {}, warning)))));
  }
  showNotice('lamport', doc.lamportOnly && 'This log has Lamport times, but does not say which entry sent each message. So it has no arrows, and entries shown as concurrent may not be.');
  app.whenEmpty = ['This log has no entries', 'Drop another log file on this page.'];
  const log = new Log(true);
  log.lamportOnly = Boolean(doc.lamportOnly);
  log.add(doc);
  app.show(log);
}

export async function loadServedFile(app) {
  const { log } = app;
  try {
    const doc = await (await fetch('api/file')).json();
    if (app.log === log) showDocument(app, doc); // else a dropped file came first
  } catch {
    app.whenEmpty = ['The log could not be loaded', 'Is loggy view still running? Start it again, then reload.', { label: 'Reload', run: () => location.reload() }];
    app.drawState();
  }
}

/** mostBytes is what the server takes in one upload. Without it there is no server. */
export function connectFiles(app, mostBytes) {
  const open = files => {
    const bytes = files.reduce((sum, file) => sum + file.size, 0);
    if (files.length === 0) showNotice('file', 'There are no files in that. Drop log files, or a folder of them.');
    else if (bytes > mostBytes) showNotice('file', `The page takes up to ${mostBytes / 2 ** 20} MiB at once. For more, run: loggy view FILE`);
    else upload(app, files, {});
  };
  byId('open').hidden = byId('open').disabled = !mostBytes;
  byId('open').addEventListener('click', () => byId('files').click());
  byId('files').addEventListener('change', ({ target }) => {
    if (target.files.length > 0) open([...target.files]);
    target.value = '';
  });
  byId('back').addEventListener('click', () => location.replace(location.href.split('#')[0]));
  const hasFiles = event => event.dataTransfer.types.includes('Files');
  addEventListener('dragover', event => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    byId('drop').hidden = false;
  });
  addEventListener('dragleave', event => { byId('drop').hidden ||= !event.relatedTarget; });
  addEventListener('drop', async event => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    byId('drop').hidden = true;
    if (!mostBytes) {
      showNotice('file', 'This page is a saved copy of one log, and cannot read another. Run: loggy view FILE');
      return;
    }
    const dropped = [...event.dataTransfer.items].map(item => item.webkitGetAsEntry() ?? item.getAsFile());
    try {
      open((await Promise.all(dropped.filter(Boolean).map(filesIn))).flat());
    } catch (error) {
      showNotice('file', `The browser could not read what was dropped: ${error.message}`);
    }
  });
}

async function filesIn(dropped) {
  if (dropped instanceof File) return [dropped];
  if (dropped.isFile) return [await new Promise((resolve, reject) => dropped.file(resolve, reject))];
  const files = [];
  const folder = dropped.createReader();
  for (let some; (some = await new Promise((resolve, reject) => folder.readEntries(resolve, reject))).length > 0;) {
    for (const inside of some) if (!inside.name.startsWith('.')) files.push(await filesIn(inside));
  }
  return files.flat();
}

let uploads = 0;

/** choices may have the pattern of the files' layout and the run to show. */
async function upload(app, files, choices) {
  const turn = ++uploads;
  const body = new FormData();
  for (const file of files) body.append('file', file);
  showNotice('file');
  showNotice('reading', `Reading ${files.length === 1 ? files[0].name : count(files.length, 'file')}…`);
  const result = await fetch(`api/read?${new URLSearchParams(choices)}`, { method: 'POST', body })
    .then(response => response.json())
    .catch(() => ({ error: 'The files could not be sent. Is Loggy still running?' }));
  if (turn !== uploads) return;
  showNotice('reading');
  if (result.error) {
    showNotice('file', result.error, result.askPattern && patternForm(choices.pattern, pattern => upload(app, files, { pattern })));
    return;
  }
  Object.assign(app.view, { search: '', level: '', where: '', select: '', other: '', hidden: new Set(), at: 0 });
  showDocument(app, result.document);
  app.change({});
  byId('back').hidden = false;
  const runs = result.runs ?? [];
  setChildren(byId('run'), runs.map((run, i) => el('option', { value: i + 1 }, run)));
  Object.assign(byId('run'), {
    hidden: runs.length < 2,
    value: choices.run ?? 1,
    onchange: () => upload(app, files, { ...choices, run: byId('run').value }),
  });
}

function patternForm(tried, retry) {
  const input = el('input', { type: 'text', value: tried, 'aria-label': 'A ShiViz pattern', placeholder: String.raw`(?<host>\S+) (?<clock>{.*}) (?<event>.*)` });
  const submit = event => {
    event.preventDefault();
    retry(input.value);
  };
  return el('form', { submit }, input, el('button', {}, 'Read with this pattern'));
}
