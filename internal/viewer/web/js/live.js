// Feeds the page from the live log. The page asks for what follows its last
// record, so it sets its own pace, and a lost connection loses nothing.
import { byId } from './dom.js';
import { drawHeld } from './held.js';
import { Log } from './log.js';
import { showNotice } from './messages.js';
import { entryCount, number } from './words.js';

const POLL_MS = 200;
const RETRY_MS = 1000;
const TIMEOUT_MS = 15_000;
/** Records asked for: to catch up, and to fill a screen or scroll back. */
const CATCH_UP = 5000;
const PAGE = 1000;
/** Records kept while following, and at most. */
const KEEP_FOLLOWING = 20_000;
const KEEP_PAUSED = 50_000;
const KEEP_BYTES = 64 << 20;
/** Following skips ahead when it is this many records behind. */
const MOST_BEHIND = 20_000;

export class Live {
  #log = new Log(false);
  /** What the server last said of the stream: epoch, first, last, problem, status. */
  #stream = { last: 0 };
  /** 'older' or 'newer', when the user has asked for more. */
  #wanted = '';
  #lastAtPause = 0;
  #skipped = 0;
  /** Why the server cannot be reached, if it cannot. */
  #lost = '';
  #stopped = false;
  #wake = () => {};

  constructor(app) {
    this.app = app;
    this.following = !app.view.at && !app.view.select;
    app.live = this;
    app.show(this.#log);
  }

  stop() {
    this.#stopped = true;
    this.app.live = null;
    for (const kind of ['problem', 'skipped']) showNotice(kind);
  }

  pause() {
    if (!this.following) return;
    this.following = false;
    this.#lastAtPause = this.#stream.last;
    this.app.notePlace();
    this.#drawControls();
  }

  follow() {
    this.following = true;
    this.app.change({ select: '', other: '', at: 0 });
    this.#drawControls();
    this.#wake();
  }

  /** Loads 'older' or 'newer' records, and drops some at the other end if need be. */
  load(end) {
    this.pause();
    this.#wanted = end;
    this.#wake();
  }

  get hasOlder() { return this.#log.first > this.#stream.first; }

  get #full() { return this.#log.records.length >= KEEP_PAUSED - CATCH_UP || this.#log.bytes >= KEEP_BYTES * 0.8; }

  /** Polls until stop. */
  async run() {
    while (!this.#stopped) {
      let more = false;
      try {
        more = await this.#step();
        this.#lost = '';
      } catch (error) {
        if (!(error instanceof Unreachable)) throw error;
        this.#lost = error.message;
      }
      if (this.#stopped) return;
      this.#drawControls();
      drawHeld(this.app, this.#lost ? null : this.#stream.status, Boolean(this.#lost));
      await new Promise(resolve => {
        this.#wake = resolve;
        setTimeout(resolve, this.#lost ? RETRY_MS : more || this.#wanted ? 0 : POLL_MS);
      });
    }
  }

  /** Makes one request, and says whether another is due at once. */
  async #step() {
    const [log, wanted] = [this.#log, this.#wanted];
    const query = this.#query();
    const batch = await fetchBatch(query);
    if (this.#stopped) return false;
    if (this.#wanted === wanted) this.#wanted = '';
    const { rows, epoch, first, last, problem, status } = batch;
    const remade = epoch && this.#stream.epoch && epoch !== this.#stream.epoch;
    this.#stream = { epoch: epoch || this.#stream.epoch, first, last, problem, status };
    if (remade) {
      showNotice('skipped', 'The ordered stream was deleted and made again. This is the new log.');
      log.clear();
      this.follow();
      return true;
    }
    if (rows.length === 0) return false;

    const starting = log.records.length === 0;
    const older = rows[0].n < log.first;
    if (older ? rows.at(-1).n !== log.first - 1 : rows[0].n <= log.last) return false;
    if (!starting && rows[0].n > log.last + 1) this.#skip(rows[0].n - log.last - 1, 'after' in query);
    log.add(batch);
    const keep = this.following ? KEEP_FOLLOWING : KEEP_PAUSED;
    // Trimming indexes the log anew, so it makes room for many batches at once.
    if (log.records.length > keep || log.bytes > KEEP_BYTES) log.trim(older ? 'newest' : 'oldest', keep * 0.75, KEEP_BYTES * 0.75);
    this.app.refresh();
    if (starting) this.app.goToView();
    return log.last < last && (this.following || !this.#full);
  }

  #query() {
    const [log, at] = [this.#log, this.app.view.at];
    const newest = { before: Number.MAX_SAFE_INTEGER, limit: PAGE };
    if (log.records.length === 0) {
      const place = Math.max(at, this.#stream.first ?? 0);
      return at && !this.following ? { before: Math.min(place + PAGE / 2, newest.before), limit: PAGE } : newest;
    }
    if (this.#wanted === 'older') return { before: log.first, limit: PAGE };
    if (this.following && this.#stream.last - log.last > MOST_BEHIND) return newest;
    return { after: log.last, limit: this.following || this.#wanted || !this.#full ? CATCH_UP : 0 };
  }

  #skip(records, removed) {
    this.#log.clear();
    if (!removed) this.#skipped += records;
    showNotice('skipped', removed
      ? `The stream no longer holds the next ${entryCount(records)}. The log goes on after them.`
      : `Skipped ahead of ${entryCount(this.#skipped)} to keep up. They are still in the stream: load older entries to see them.`);
  }

  #drawControls() {
    const { last, problem } = this.#stream;
    const trouble = this.#lost || problem;
    const empty = this.#log.records.length === 0;
    const state = trouble ? 'waiting' : this.following ? 'live' : 'paused';
    byId('pulse').className = state;
    byId('pulse').textContent = state;
    const fresh = last - (this.#lastAtPause ||= last);
    byId('follow').hidden = this.following;
    byId('follow').textContent = fresh > 0 ? `Follow · ${number(fresh)} new` : 'Follow';
    byId('older').hidden = !this.hasOlder;
    byId('newer').hidden = this.following || !this.#full || this.#log.last >= last;
    showNotice('problem', !empty && trouble);
    this.app.whenEmpty = trouble ? ['Waiting for the log', trouble]
      : ['No entries yet', 'They appear here as soon as a service logs one. You can also drop a log file on this page.'];
    this.app.drawState();
  }
}

class Unreachable extends Error {}

async function fetchBatch(query) {
  let response, body;
  try {
    response = await fetch(`api/log?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    body = await (response.ok ? response.json() : response.text());
  } catch {
    throw new Unreachable('The connection to Loggy is lost. Start it again, and the page goes on from where it stopped.');
  }
  if (!response.ok) throw new Unreachable(body.trim() || response.statusText);
  return body;
}
