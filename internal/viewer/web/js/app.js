// Holds the log and the view, and keeps the screen in step with them.
import { drawDetails, drawTally } from './details.js';
import { byId } from './dom.js';
import { drawGraph } from './graph.js';
import { Lanes } from './lanes.js';
import { Layout } from './layout.js';
import { Log } from './log.js';
import { showState } from './messages.js';
import { drawProcesses } from './processes.js';
import { Rows } from './rows.js';
import { Scroller } from './scroller.js';
import { Selection } from './selection.js';
import { readView, writeView } from './view.js';
import { count, entryCount, number } from './words.js';

export class App {
  view = readView();
  /** The Live that feeds the log, unless it is a file's. */
  live = null;
  /** The arguments of showState for as long as the log has no records. */
  whenEmpty = ['Loading…', 'A large log takes a few seconds. If nothing comes, check that Loggy is still running.'];
  #unfolded = new Set();
  #heads = '';
  #rows = new Rows(byId('rows'));
  scroller = new Scroller(byId('scroller'), byId('space'), (first, end) => {
    this.#rows.draw(this, first, end);
    drawGraph(byId('graph'), this, first, end);
  });

  constructor() {
    this.show(new Log(true));
  }

  /** Shows another log, at the place that the view names. */
  show(log) {
    Object.assign(this, { log, lanes: new Lanes(), layout: null, selection: null });
    this.#unfolded.clear();
    this.refresh();
    this.goToView();
  }

  /** Scrolls to the view's place, or failing that to its selection. */
  goToView() {
    const row = this.selection.first?.row;
    if (!this.live?.following) this.scroller.top = this.layout.indexAt(this.view.at);
    if (row && !this.view.at) this.scroller.reveal(row.index);
    this.scroller.redraw();
  }

  /** Changes some of the view. */
  change(changes) {
    Object.assign(this.view, changes);
    writeView(this.view);
    if (!this.view.fold) this.#unfolded.clear();
    if (Object.keys(changes).some(name => name !== 'select' && name !== 'other')) this.#layOut();
    this.#draw(true);
  }

  /** Draws again after the log has changed. */
  refresh() {
    this.#layOut();
    this.#draw(false);
  }

  /** Draws again after the room for the log has changed. */
  resize() {
    this.#layOut(this.layout);
    this.scroller.redraw();
  }

  /** Selects an entry, as the first or as the second, and brings it on screen. */
  select(record, second = false) {
    this.live?.pause();
    if (record.row && record.row.record !== record) this.unfold(record.row);
    const name = this.log.nameOf(record);
    this.change(second && this.selection.first ? { other: name } : { select: name, other: '' });
    if (record.row) this.scroller.reveal(record.row.index);
  }

  unfold(row) {
    this.#unfolded.add(row.record.n);
    this.refresh();
  }

  /** Puts the top row into the view, so that a shared URL opens there. */
  notePlace() {
    const top = Math.round(this.scroller.top);
    const implied = this.live ? this.live.following : top === 0;
    const at = implied ? 0 : this.layout.rows[top]?.record.n ?? this.view.at;
    if (at === this.view.at) return;
    this.view.at = at;
    writeView(this.view);
  }

  // The top row keeps its place on screen, whatever comes or goes around it.
  #layOut(layout = new Layout(this.log, this.view, this.#unfolded)) {
    const { scroller, log, lanes } = this;
    const top = scroller.top;
    const anchor = this.layout?.rows[Math.floor(top)]?.record.n ?? 0;
    this.layout = layout;
    lanes.arrange(log, this.layout, byId('log').clientWidth);
    if (this.#heads !== lanes.signature) lanes.drawHeads(byId('heads'));
    this.#heads = lanes.signature;
    const digits = String(log.records.reduce((most, record) => Math.max(most, record.seq ?? 0), 100)).length;
    byId('log').style.setProperty('--graph', `${lanes.width}px`);
    byId('log').style.setProperty('--who', lanes.letters + digits + 1);
    byId('log').classList.toggle('no-lamport', !log.records.some(record => record.lamport));
    byId('log').classList.toggle('no-time', !log.records.some(record => record.time?.includes(':')));
    scroller.rows = this.layout.rows.length;
    const wanted = this.live?.following ? this.layout.rows.length : this.layout.indexAt(anchor) + top % 1;
    // Setting the place that it already has would stop a smooth scroll.
    if (wanted !== top) scroller.top = wanted;
  }

  #draw(viewChanged) {
    const before = this.selection;
    const { first, second, receivers } = this.selection = new Selection(this.log, this.view);
    const same = before && before.first === first && before.second === second && before.receivers?.length === receivers?.length;
    if (viewChanged || !same) drawDetails(this);
    else drawTally(this);
    this.scroller.redraw();
    const active = (second ?? first)?.row?.record;
    byId('scroller').setAttribute('aria-activedescendant', active ? `n${active.n}` : '');
    drawProcesses(this);
    this.#drawBar();
    this.drawState();
  }

  drawState() {
    const clear = () => this.change({ level: '', where: '', hidden: new Set() });
    const advice = this.view.where ? 'Attribute filters look like order=7, and the whole value must match.' : 'Choose a lower level, or show more processes.';
    if (this.log.records.length === 0) showState(...this.whenEmpty);
    else if (this.layout.rows.length > 0) showState();
    else showState('The filters hide every entry', advice, { label: 'Clear the filters', run: clear });
  }

  #drawBar() {
    const { log, layout, view, selection } = this;
    for (const name of ['search', 'level', 'where']) if (byId(name).value !== view[name]) byId(name).value = view[name];
    byId('fold').ariaPressed = view.fold;
    const hit = layout.hits.indexOf(selection.first?.row) + 1;
    byId('hits').textContent = view.search && (hit ? `${number(hit)} of ${number(layout.hits.length)}` : `${number(layout.hits.length)} found`);
    byId('totals').textContent = log.records.length === 0 ? '' : [
      (layout.shown < log.entries ? `${number(layout.shown)} of ` : '') + entryCount(log.entries),
      count(log.processes.size, 'process', 'processes'),
      log.gaps && count(log.gaps, 'gap'),
      log.late && `${number(log.late)} late`,
    ].filter(Boolean).join(' · ');
  }
}
