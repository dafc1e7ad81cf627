// Automatic layout: columns from the source to the sink, ordered so that few connections cross.

import { terminal } from "./graph.js";
import { sizeOf } from "./parts.js";

/** @import { Drawing, Edge, Node } from "./state.js" */
/**
 * A node, or the place where a long connection passes a column.
 * @typedef {{node?: Node, height: number, y: number, before: Item[], after: Item[]}} Item
 */

export const GRID = 8;
export const COLUMN_GAP = 48, ROW_GAP = 32;
const SWEEPS = 12, MOST_PASSING = 20_000;
/** The size of a usual window's drawing, and the room between rows for the wire that leads back. */
const PAGE = { width: 1000, height: 480 }, RETURN_GAP = 64;

/** @param {number} at */
export function snapped(at) {
  return Math.round(at / GRID) * GRID;
}

/** Gives every node a place. @param {Drawing} drawing */
export function arrange(drawing) {
  const joined = new Set(drawing.edges.flat());
  const isLoose = (/** @type {Node} */ { id, kind }) =>
    !joined.has(id) && kind !== "source" && kind !== "sink";
  const edges = leftToRight(drawing);
  const columns = columnsOf(drawing, drawing.nodes.filter((node) => !isLoose(node)), edges);
  for (let sweep = 0; sweep < 3 * SWEEPS; sweep++) {
    const side = sweep % 2 ? "after" : "before";
    for (const column of sweep % 2 ? columns.toReversed() : columns) {
      const wanted = new Map(column.map((item) => {
        const near = sweep < SWEEPS ? item[side] : [...item.before, ...item.after];
        return [item, near.length ? mean(near.map((each) => each.y)) : item.y];
      }));
      const place = (/** @type {Item} */ item) => /** @type {number} */ (wanted.get(item));
      if (sweep < SWEEPS) column.sort((a, b) => place(a) - place(b));
      spread(column, column.map(place));
    }
  }
  const gap = edges.length ? COLUMN_GAP : 640;
  let bottom = -RETURN_GAP;
  for (const row of drawing.directed && edges.length ? wrapped(columns) : [columns]) {
    const [top, end] = heightRange(row), shift = snapped(bottom + RETURN_GAP - top);
    let left = 0;
    for (const column of row) {
      const x = snapped(left + widthOf(column) / 2);
      for (const { node, y } of column) Object.assign(node ?? {}, { x, y: snapped(y) + shift });
      left += widthOf(column) + gap;
    }
    bottom = end + shift;
  }
  let x = 0, rowHeight = 0;
  for (const node of drawing.nodes.filter(isLoose)) {
    const { width, height } = sizeOf(node);
    if (x > PAGE.width) [x, bottom, rowHeight] = [0, bottom + rowHeight + ROW_GAP, 0];
    Object.assign(node, { x: snapped(x + width / 2), y: snapped(bottom + 64 + height / 2) });
    [x, rowHeight] = [x + width + ROW_GAP, Math.max(rowHeight, height)];
  }
}

/** @param {Item[]} column */
function widthOf(column) {
  return Math.max(0, ...column.map(({ node }) => node ? sizeOf(node).width : 0));
}

/** @param {Item[][]} row */
function heightRange(row) {
  const ends = row.flat().flatMap(({ y, height }) => [y - height / 2, y + height / 2]);
  return [Math.min(...ends), Math.max(...ends)];
}

/**
 * A long chain is broken into rows like lines of text, at places where all paths meet. Of the
 * ways to do so, this gives the one with the fewest rows that nearly fills a window best.
 * @param {Item[][]} columns
 */
function wrapped(columns) {
  const length = (/** @type {Item[][]} */ row) =>
    row.reduce((sum, column) => sum + widthOf(column) + COLUMN_GAP, 0);
  const mayBreak = (/** @type {number} */ n) =>
    n > 1 && n < columns.length - 1 && Math.min(columns[n - 1].length, columns[n].length) === 1 &&
    [...columns[n - 1], ...columns[n]].every((item) => item.node);
  let best = [columns], bestScale = 0;
  for (let count = 1; count <= 40; count++) {
    const rows = [/** @type {Item[][]} */ ([])], widest = length(columns) / count - COLUMN_GAP;
    columns.forEach((column, n) => {
      if (length(rows[rows.length - 1]) >= widest && mayBreak(n)) rows.push([]);
      rows[rows.length - 1].push(column);
    });
    const height = rows.map(heightRange).reduce((sum, [a, b]) => sum + b - a + RETURN_GAP, 0);
    const scale = Math.min(PAGE.width / Math.max(...rows.map(length)), PAGE.height / height, 0.85);
    if (scale > 1.15 * bestScale) [best, bestScale] = [rows, scale];
  }
  return best;
}

/** Places the nodes that the file has no place for, and leaves the others. @param {Drawing} drawing */
export function complete(drawing) {
  const missing = drawing.nodes.filter((node) => node.x === null);
  if (2 * missing.length >= drawing.nodes.length) return arrange(drawing);
  for (const node of missing) {
    const near = new Set(drawing.edges.filter((edge) => edge.includes(node.id)).flat());
    const placed = drawing.nodes.filter((other) => near.has(other.id) && other.x !== null);
    const [x, y] = [placed.map((other) => other.x), placed.map((other) => other.y)].map(mean);
    settle(drawing, node, x || 0, y || 0);
  }
}

/** Puts a node at this place, or at the nearest one above or below that is free. @param {Drawing} drawing @param {Node} node @param {number} x @param {number} y */
export function settle(drawing, node, x, y) {
  const own = sizeOf(node);
  const others = drawing.nodes.filter((other) =>
    other !== node && other.x !== null &&
    Math.abs(other.x - x) < (own.width + sizeOf(other).width) / 2 + GRID
  ).map((other) => [other.y, (own.height + sizeOf(other).height) / 2 + ROW_GAP - GRID / 2]);
  for (let step = 0;; step++) {
    const at = snapped(y) + GRID * Math.ceil(step / 2) * (step % 2 ? 1 : -1);
    if (others.every(([centre, room]) => Math.abs(at - centre) >= room)) {
      return Object.assign(node, { x: snapped(x), y: at });
    }
  }
}

/** @param {number[]} values */
function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** The connections, turned where need be so that none leads back. @param {Drawing} drawing @returns {Edge[]} */
function leftToRight(drawing) {
  const order = drawing.directed ? depthFirstOrder(drawing) : potentials(drawing);
  order.set(terminal(drawing, "source").id, -Infinity).set(terminal(drawing, "sink").id, Infinity);
  const ids = drawing.nodes.map((node) => node.id)
    .sort((a, b) => (order.get(a) ?? 0) - (order.get(b) ?? 0));
  const rank = new Map(ids.map((id, index) => [id, index]));
  const at = (/** @type {string} */ id) => rank.get(id) ?? 0;
  return drawing.edges.map(([a, b]) => /** @type {Edge} */ (at(a) < at(b) ? [a, b] : [b, a]))
    .sort(([a], [b]) => at(a) - at(b));
}

/** Every arrow leads to a higher number, except those that close a loop. @param {Drawing} drawing */
function depthFirstOrder(drawing) {
  const next = Map.groupBy(drawing.edges, ([from]) => from), order = new Map(), seen = new Set();
  for (const { id } of [terminal(drawing, "source"), ...drawing.nodes]) {
    const stack = seen.has(id) ? [] : [id];
    seen.add(id);
    while (stack.length) {
      const to = next.get(stack[stack.length - 1])?.pop()?.[1];
      if (to === undefined) order.set(stack.pop(), -order.size);
      else if (!seen.has(to)) seen.add(to), stack.push(to);
    }
  }
  return order;
}

/** The voltage at each node if the connections were resistors between the terminals. @param {Drawing} drawing */
function potentials({ nodes, edges }) {
  const level = new Map(nodes.map((n) => [n.id, { source: 0, sink: 1 }[String(n.kind)] ?? 0.5]));
  const near = Map.groupBy(edges.flatMap((edge) => [edge, edge.toReversed()]), ([from]) => from);
  const inner = nodes.filter(({ id, kind }) =>
    near.has(id) && kind !== "source" && kind !== "sink"
  );
  for (let round = 0; round < Math.min(nodes.length ** 2, 500); round++) {
    for (const { id } of inner) {
      level.set(id, mean((near.get(id) ?? []).map(([, to]) => level.get(to) ?? 0)));
    }
  }
  return level;
}

/** @param {Drawing} drawing @param {Node[]} nodes @param {Edge[]} edges In order from left to right. */
function columnsOf(drawing, nodes, edges) {
  const rank = new Map(nodes.map(({ id, kind }) => [id, kind === "source" ? 0 : 1]));
  const at = (/** @type {string} */ id) => rank.get(id) ?? 0;
  for (const [from, to] of edges) rank.set(to, Math.max(at(to), at(from) + 1));
  const sink = terminal(drawing, "sink").id;
  rank.set(sink, 1 + Math.max(...nodes.map(({ id }) => id === sink ? 0 : at(id))));
  const columns = Array.from({ length: at(sink) + 1 }, () => /** @type {Item[]} */ ([]));
  const add = (
    /** @type {number} */ column,
    node = /** @type {Node | undefined} */ (undefined),
  ) => {
    const height = Math.max(node ? sizeOf(node).height : 0, 40);
    /** @type {Item} */
    const item = { node, height, y: columns[column].length, before: [], after: [] };
    columns[column].push(item);
    return item;
  };
  const items = new Map(nodes.map((node) => [node.id, add(at(node.id), node)]));
  let passing = 0;
  for (const [from, to] of edges) {
    const chain = [/** @type {Item} */ (items.get(from))];
    for (let column = at(from) + 1; column < at(to) && passing++ < MOST_PASSING; column++) {
      chain.push(add(column));
    }
    chain.push(/** @type {Item} */ (items.get(to)));
    chain.slice(1).forEach((item, n) => (item.before.push(chain[n]), chain[n].after.push(item)));
  }
  return columns;
}

/** As near to `wanted` as they can be in this order, by pooling adjacent violators. @param {Item[]} column @param {number[]} wanted */
function spread(column, wanted) {
  let offset = 0;
  const offsets = column.map((item, n) =>
    offset += n && (column[n - 1].height + item.height) / 2 + ROW_GAP
  );
  /** @type {{level: number, size: number}[]} */
  const pools = [];
  wanted.forEach((y, n) => {
    const pool = { level: y - offsets[n], size: 1 };
    for (let last = pools.at(-1); last && last.level > pool.level; last = pools.at(-1)) {
      pool.level = (pool.level * pool.size + last.level * last.size) / (pool.size + last.size);
      pool.size += last.size;
      pools.pop();
    }
    pools.push(pool);
  });
  pools.flatMap(({ level, size }) => Array(size).fill(level))
    .forEach((level, n) => column[n].y = level + offsets[n]);
}
