// Draws the lanes, dots and arrows beside the rows that are on screen.
import { setChildren, svg } from './dom.js';
import { ROW } from './scroller.js';

/** Arrows drawn that only pass through the screen. More would be a wall. */
const MOST_PASSING = 60;
const LONGEST_BEND = 260;
const HALO = 4.5;
/** The radius of a local entry's dot. Any smaller, and it is lost among many lanes. */
const LOCAL = 2.8;

export function drawGraph(node, { layout, lanes, selection }, first, end) {
  const y = index => (index - first + 0.5) * ROW;
  const point = row => [lanes.x(row.record.process), y(row.index)];
  const height = (end - first) * ROW;
  const dense = lanes.step < 18;
  const radius = dense ? 4.2 : 4.5;
  const shapes = [];

  for (const process of lanes.own) {
    const extent = layout.extents.get(process);
    const line = (kind, from, to) => from < to &&
      svg('path', { class: `${kind} ${lanes.colour(process)}`, d: `M${lanes.x(process)} ${from}V${to}` });
    shapes.push(line('track', 0, height), line('life', Math.max(0, y(extent.first)), Math.min(height, y(extent.last))));
  }

  let passing = 0;
  for (const arrow of layout.arrows) {
    const { from, to } = arrow;
    const [top, bottom] = from.index < to.index ? [from.index, to.index] : [to.index, from.index];
    if (bottom < first || top >= end) continue;
    const passes = top < first && bottom >= end;
    if (passes && ++passing > MOST_PASSING) continue;
    const classes = ['arrow', lanes.colour(from.record.process), selection.arrowClass(from.record, to.record)];
    if (arrow.dashed) classes.push('dashed');
    if (passes) classes.push('passing');
    else if (bottom - top > 30) classes.push('long');
    const aside = (from.record.n % 5 - 2) * lanes.step / 12;
    const reach = radius + (selection.has(to.record) ? HALO : 0);
    shapes.push(svg('g', { class: classes.join(' '), 'data-from': from.record.n, 'data-to': to.record.n },
      arrowPaths(point(from), point(to), { radius: reach, height, aside })));
  }

  for (let index = first; index < end; index++) {
    const row = layout.rows[index];
    const { process } = row.record;
    shapes.push(svg('g', { class: `dot ${lanes.colour(process)} ${selection.classOf(row.record)}`, transform: `translate(${point(row)})` },
      selection.has(row.record) && svg('circle', { class: 'halo', r: radius + HALO }), dotShape(row, radius)));
  }

  node.classList.toggle('dense', dense);
  node.setAttribute('width', lanes.width);
  node.setAttribute('height', height);
  node.style.top = `${first * ROW}px`;
  setChildren(node, shapes);
}

function dotShape({ record, run }, r) {
  if (record.kind === 'gap') return svg('path', { class: 'gap', d: 'M-4-4 4 4M4-4-4 4' });
  if (record.late) return svg('path', { class: 'late', d: 'M0-6 6 0 0 6-6 0Z' });
  if (run) return svg('rect', { class: 'run', x: -3, y: -8, width: 6, height: 16, rx: 3 });
  return svg('circle', { class: record.kind, r: record.kind === 'local' ? LOCAL : r });
}

// An arrow is a slack S, which leaves and meets the lanes at an angle. A long
// one has a straight middle, and aside keeps that off its neighbours'.
function arrowPaths([x1, y1], [x2, y2], { radius, height, aside }) {
  const drop = Math.sign(y2 - y1) * Math.min(Math.abs(y2 - y1) / 2, LONGEST_BEND);
  const middle = (x1 + x2) / 2 + (x1 === x2 ? 24 : Math.abs(drop) === LONGEST_BEND ? aside : 0);
  const lead = Math.sign(drop) * Math.min(Math.abs(drop) * 0.3, Math.abs(middle - x2) * 0.5);
  // Ends far off screen are brought near: a dashed line costs by its length.
  const near = y => Math.max(-2 * LONGEST_BEND, Math.min(height + 2 * LONGEST_BEND, y));
  const [start, stop] = [near(y1), near(y2)];
  const pull = x => x + (middle - x) * (Math.abs(drop) > 2 * ROW ? 0.8 : 0.6);
  const angle = Math.atan2(lead, x2 - pull(x2));
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const at = (back, side) => `${x2 - back * cos - side * sin} ${stop - back * sin + side * cos}`;
  const neck = radius + 7;
  const shaft = `M${x1} ${start}Q${pull(x1)} ${start + lead} ${middle} ${start + drop}V${stop - drop}`;
  return [
    svg('path', { class: 'shaft', d: `${shaft}Q${pull(x2)} ${stop - lead} ${at(Math.min(neck, Math.abs(x2 - pull(x2))), 0)}` }),
    svg('path', { class: 'point', d: `M${at(radius + 0.5, 0)}L${at(neck + 0.5, 3)}L${at(neck + 0.5, -3)}Z` }),
  ];
}
