// The course of each connection on the drawing, around the blocks where that is easy.

import { edgeKey } from "./graph.js";
import { sizeOf } from "./parts.js";
import { derived } from "./state.js";

/** @typedef {{id: string, x: number, y: number, width: number, height: number}} Rectangle */
/** @typedef {[number, number]} Point */
/** A line to the first of four points, a Bézier curve, and a line on. @typedef {Point[]} Course */

const BEND = 56, CLEARANCE = 6, SAMPLES = 24, MOST_CHECKS = 100_000;

/** By connection: its SVG path, and that of the head of its arrow. */
export const wires = derived(({ nodes, edges, directed }) => {
  const all = nodes.map((node) => ({ id: node.id, x: node.x, y: node.y, ...sizeOf(node) }));
  const byId = new Map(all.map((each) => [each.id, each]));
  const keys = new Set(edges.map(edgeKey));
  const leaving = Map.groupBy(edges, ([from]) => from);
  const obstacles = nodes.length * edges.length > MOST_CHECKS ? [] : all;
  return new Map(edges.map((edge) => {
    const [a, b] = /** @type {Rectangle[]} */ (edge.map((id) => byId.get(id)));
    const shift = keys.has(edgeKey([b.id, a.id])) ? (a.id < b.id ? 6 : -6) : 0;
    const others = obstacles.filter((each) => each !== a && each !== b);
    const back = directed && returnWire(a, b, all);
    if (back) return [edgeKey(edge), back];
    const options = courses(a, b, shift);
    // A long connection runs straight, and bends where it parts from the others or joins them.
    const preferred = leaving.get(a.id)?.length === 1 ? 1 : 2;
    if (Math.abs(b.x - a.x) > a.width + 3 * BEND) options.unshift(options[preferred]);
    const course = options.find((each) => isClear(each, others)) ?? options[0];
    const [start, first, ...rest] = course.map(String), end = rest.pop();
    return [edgeKey(edge), {
      line: `M${start}L${first}C${rest.join(" ")}L${end}`,
      head: head(course),
    }];
  }));
});

/** From the end of one row to the start of the next, if there is a free lane between them. @param {Rectangle} a @param {Rectangle} b @param {Rectangle[]} all */
function returnWire(a, b, all) {
  const right = a.x + a.width / 2, left = b.x - b.width / 2, turn = 20, r = 10;
  if (b.x + b.width / 2 >= a.x - a.width / 2 || b.y <= a.y) return null;
  const near = all.filter(({ x, width }) => x + width / 2 > left && x - width / 2 < right);
  const lane = near.map(({ y, height }) => y + height / 2 + 28).sort((p, q) => p - q).find((at) =>
    a.y < at && at < b.y && near.every(({ y, height }) => Math.abs(at - y) > height / 2 + 20)
  );
  if (lane === undefined) return null;
  const line = `M${right},${a.y}h${turn - r}q${r},0 ${r},${r}V${lane - r}q0,${r} ${-r},${r}` +
    `H${left - turn + r}q${-r},0 ${-r},${r}V${b.y - r}q0,${r} ${r},${r}H${left}`;
  return { line, head: head([[left - turn, b.y], [left, b.y]]) };
}

/** The plainest first. @param {Rectangle} a @param {Rectangle} b @param {number} shift @returns {Course[]} */
function courses(a, b, shift) {
  if (Math.abs(b.x - a.x) < (a.width + b.width) / 2 + 16) {
    const turned = (/** @type {Rectangle} */ { id, x, y, width, height }) => (
      { id, x: y, y: x, width: height, height: width }
    );
    return sideways(turned(a), turned(b), shift).map((course) => course.map(([x, y]) => [y, x]));
  }
  return sideways(a, b, shift);
}

/** @param {Rectangle} a @param {Rectangle} b @param {number} shift @returns {Course[]} */
function sideways(a, b, shift) {
  const way = Math.sign(b.x - a.x) || 1, [y1, y2] = [a.y + shift, b.y + shift];
  const x1 = a.x + way * a.width / 2, x2 = b.x - way * b.width / 2;
  const bend = way * Math.min(BEND, Math.abs(x2 - x1)), tip = x2 - way * 8;
  /** @type {(from: number, to: number, lift?: number) => Course} */
  const curve = (from, to, lift = 0) => {
    const reach = (to - from) * (lift ? 0.2 : 0.5);
    const [near, far] =
      /** @type {Point[]} */ ([[from + reach, y1 + lift], [to - reach, y2 + lift]]);
    return [[x1, y1], [from, y1], near, far, [to, y2], [x2, y2]];
  };
  const lifts = [-1, 1, -2, 2, -3, 3].map((times) => curve(x1, tip, 72 * times));
  return [curve(x1, tip), curve(x2 - bend, tip), curve(x1, x1 + bend), ...lifts];
}

/** @param {Course} course @param {Rectangle[]} others */
function isClear([start, p, q, r, s, end], others) {
  const [left, right] = [Math.min(start[0], end[0]), Math.max(start[0], end[0])];
  const near = others.filter(({ x, width }) => x + width / 2 > left && x - width / 2 < right);
  if (!near.length) return true;
  const points = Array.from({ length: SAMPLES }, (_, n) => {
    const t = n / (SAMPLES - 1), u = 1 - t;
    return [
      [0, 1].map((i) => u * start[i] + t * p[i]),
      [0, 1].map((i) => u ** 3 * p[i] + 3 * u * t * (u * q[i] + t * r[i]) + t ** 3 * s[i]),
      [0, 1].map((i) => u * s[i] + t * end[i]),
    ];
  }).flat();
  return near.every(({ x, y, width, height }) =>
    points.every(([px, py]) =>
      Math.abs(px - x) > width / 2 + CLEARANCE || Math.abs(py - y) > height / 2 + CLEARANCE
    )
  );
}

/** @param {Course} course */
function head(course) {
  const [[x0, y0], [x, y]] = course.slice(-2), length = Math.hypot(x - x0, y - y0) || 1;
  const dx = (x - x0) / length, dy = (y - y0) / length;
  const corner = (/** @type {number} */ side) => [x - 8 * dx - side * dy, y - 8 * dy + side * dx];
  return `M${x},${y}L${corner(4)}L${corner(-4)}Z`;
}
