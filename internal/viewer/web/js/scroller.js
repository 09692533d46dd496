// Virtual scrolling: the space of all rows is kept, and only those near the
// screen are drawn.

/** A row's height in pixels, as --row in log.css. */
export const ROW = 26;
/** Rows drawn past each edge, which the browser can scroll to before a redraw. */
const SPARE = 12;

export class Scroller {
  #rows = 0;
  #drawn = '';

  /** draw(first, end) draws those rows into space, which is inside node. */
  constructor(node, space, draw) {
    Object.assign(this, { node, space, draw });
    node.addEventListener('scroll', () => this.#drawIfMoved(), { passive: true });
  }

  /** The row at the top of the screen, with the fraction that is scrolled off. */
  get top() { return this.node.scrollTop / ROW; }

  set top(row) { this.node.scrollTop = row * ROW; }

  get pageRows() { return Math.max(1, Math.floor(this.node.clientHeight / ROW)); }

  get atEnd() { return this.node.scrollHeight - this.node.scrollTop - this.node.clientHeight < ROW; }

  set rows(rows) {
    this.#rows = rows;
    this.space.style.height = `${rows * ROW}px`;
  }

  /** Steps to a row that is just off screen, and centres one that is far off. */
  reveal(index) {
    const [top, page] = [this.top, this.pageRows];
    if (index < top - 1 || index > top + page + 1) this.top = index - Math.floor(page / 2);
    else this.top = Math.max(index + 2 - page, Math.min(index - 1, top));
  }

  redraw() {
    this.#drawn = '';
    this.#drawIfMoved();
  }

  #drawIfMoved() {
    const top = Math.floor(this.top / 4) * 4;
    const end = Math.min(this.#rows, top + this.pageRows + 4 + SPARE);
    const first = Math.min(end, Math.max(0, top - SPARE));
    if (this.#drawn === `${first} ${end}`) return;
    this.#drawn = `${first} ${end}`;
    this.draw(first, end);
  }
}
