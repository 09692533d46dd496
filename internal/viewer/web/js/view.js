// The view: all that decides what is shown. It lives in the URL's fragment.

const TEXTS = ['search', 'level', 'where', 'select', 'other'];

let pendingWrite;
/** The fragment that was last read or written. Another is the user's, and is yet to be read. */
let knownHash;

/** at is the n of the top row, or 0 for the start of a file or a live log's end. */
export function readView() {
  knownHash = location.hash;
  const params = new URLSearchParams(knownHash.slice(1));
  const at = Number(params.get('at'));
  return {
    ...Object.fromEntries(TEXTS.map(name => [name, params.get(name) ?? ''])),
    hidden: new Set(params.getAll('hide')),
    fold: params.has('fold'),
    at: Number.isSafeInteger(at) && at > 0 ? at : 0,
  };
}

/** Writes the view soon: browsers refuse a burst of changes to the history. */
export function writeView(view) {
  clearTimeout(pendingWrite);
  pendingWrite = setTimeout(() => {
    const params = new URLSearchParams(TEXTS.filter(name => view[name]).map(name => [name, view[name]]));
    for (const process of view.hidden) params.append('hide', process);
    if (view.fold) params.set('fold', '1');
    if (view.at) params.set('at', view.at);
    const url = new URL(location);
    url.hash = params.toString().replaceAll('%3A', ':');
    if (location.hash !== knownHash || url.hash === knownHash) return;
    history.replaceState(null, '', url);
    knownHash = location.hash;
  }, 150);
}
