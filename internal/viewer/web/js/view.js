// The view: all that decides what is shown. It lives in the URL's fragment.

const TEXTS = ['search', 'level', 'where', 'select', 'other'];

/** at is the n of the top row, or 0 for the start of a file or a live log's end. */
export function readView() {
  const params = new URLSearchParams(location.hash.slice(1));
  const at = Number(params.get('at'));
  return {
    ...Object.fromEntries(TEXTS.map(name => [name, params.get(name) ?? ''])),
    hidden: new Set(params.getAll('hide')),
    fold: params.has('fold'),
    at: Number.isSafeInteger(at) && at > 0 ? at : 0,
  };
}

let pendingWrite;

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
    if (url.href !== location.href) history.replaceState(null, '', url);
  }, 150);
}
