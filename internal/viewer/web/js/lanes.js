// Gives each process a colour, a short name and a lane, and draws the lanes' heads.
import { el, setChildren } from './dom.js';
import { byName, count, shortNames } from './words.js';

const COLOURS = 10;
/** Past this, the processes with the fewest rows share the last lane. */
const MOST_LANES = 48;
const NARROWEST = 12;
const NARROW = 14;
const WIDE = 72;
const WIDEST = 110;
const WIDEST_SLANTED = 34;
const MARGIN = 10;
const LETTER = 6.8;
const MOST_LETTERS = 20;

export class Lanes {
  #colours = new Map();
  #nextColour = 0;
  #lanes = new Map();
  #short = new Map();
  #heads = [];
  /** Every process of the log, by name. */
  names = [];
  step = WIDE;
  slanted = false;
  width = 0;
  /** Changes whenever anything that a row or a head shows does. */
  signature = '';

  arrange(log, layout, room) {
    if (this.names.length !== log.processes.size || this.names.some(name => !log.processes.has(name))) {
      this.names = [...log.processes.keys()].sort(byName);
      this.#colours = new Map(this.names.map(name => [name, this.#colours.get(name) ?? this.#nextColour++ % COLOURS]));
      this.#short = shortNames(this.names, MOST_LETTERS);
    }
    let own = this.names.filter(name => layout.extents.has(name));
    const sharing = own.length > MOST_LANES ? own.length - MOST_LANES + 1 : 0;
    if (sharing) {
      const rows = name => layout.extents.get(name).rows;
      own = own.sort((a, b) => rows(b) - rows(a)).slice(0, -sharing).sort(byName);
    }
    this.#lanes = new Map(own.map((name, lane) => [name, lane]));
    this.#heads = own.map(name => ({ name, text: this.short(name), colour: this.colour(name) }));
    if (sharing) this.#heads.push({ text: count(sharing, 'other'), colour: '' });
    const narrowest = this.#heads.length > 32 ? NARROWEST : NARROW;
    const each = (share, widest) => Math.max(narrowest, Math.min(widest, Math.floor(room * share / this.#heads.length)));
    // Lanes are wide only where that lets their names stand level.
    this.slanted = this.letters * LETTER > each(0.4, WIDEST) - 4;
    this.step = this.slanted ? each(0.3, WIDEST_SLANTED) : each(0.4, Math.max(WIDE, Math.ceil(this.letters * LETTER) + 10));
    this.width = this.#heads.length * this.step + 2 * MARGIN;
    this.signature = JSON.stringify([this.step, this.#heads]);
  }

  /** The processes that have a lane to themselves. */
  get own() { return this.#lanes.keys(); }

  /** The letters in the longest short name that is shown. */
  get letters() { return Math.max(4, ...this.#heads.map(head => head.text.length)); }

  x(process) { return MARGIN + ((this.#lanes.get(process) ?? this.#lanes.size) + 0.5) * this.step; }

  /** The class that sets --c to the process's colour. */
  colour(process) { return this.#colours.has(process) ? `c${this.#colours.get(process)}` : ''; }

  short(process) { return this.#short.get(process) ?? process; }

  drawHeads(node) {
    node.classList.toggle('slanted', this.slanted);
    node.style.height = this.slanted ? `${Math.round(this.letters * LETTER * 0.73) + 16}px` : '';
    setChildren(node, this.#heads.map(({ name, text, colour }) => {
      const head = el('span', { class: `head ${colour}`, title: name }, text);
      head.style.left = `${this.x(name)}px`;
      return head;
    }));
  }
}
