// Which part of the drawing is in view, and at what size.

import { GRID } from "./layout.js";
import { sizeOf } from "./parts.js";
import { state } from "./state.js";

/** @import { Node } from "./state.js" */

const MARGIN = 36, SMALLEST = 0.05, LARGEST = 3;

/** `x` and `y` are the point of the drawing at the centre. It stays fitted until the user moves it. */
export const view = { x: 0, y: 0, scale: 1, width: 800, height: 400, isFitted: true };

/** @param {Node[]} nodes */
export function boundsOf(nodes) {
  const reach = (/** @type {"x" | "y"} */ axis, /** @type {number} */ way) =>
    way * Math.max(
        ...nodes.map((node) =>
          way * node[axis] + sizeOf(node)[axis === "x" ? "width" : "height"] / 2
        ),
      ) + way * MARGIN;
  const [x, y] = [reach("x", -1), reach("y", -1)];
  return { x, y, width: reach("x", 1) - x, height: reach("y", 1) - y };
}

export function fit() {
  const { x, y, width, height } = boundsOf(state.drawing.nodes);
  const scale = Math.max(Math.min(view.width / width, view.height / height, 1), SMALLEST);
  Object.assign(view, { x: x + width / 2, y: y + height / 2, scale, isFitted: true });
  state.redraw();
}

/** @param {number} factor @param {{x: number, y: number}} [about] The point that stays where it is. */
export function zoom(factor, about = view) {
  const scale = Math.min(Math.max(view.scale * factor, SMALLEST), LARGEST),
    kept = view.scale / scale;
  const [x, y] = [about.x + (view.x - about.x) * kept, about.y + (view.y - about.y) * kept];
  Object.assign(view, { x, y, scale, isFitted: false });
  state.redraw();
}

/** Brings a node into view, if it is not. @param {Node | undefined} node */
export function reveal(node) {
  if (!node) return;
  const { width, height } = sizeOf(node);
  const beyond = (/** @type {number} */ offset, /** @type {number} */ room) =>
    Math.sign(offset) * Math.max(Math.abs(offset) - Math.max(room / 2, 0), 0);
  const dx = beyond(node.x - view.x, view.width / view.scale - width - GRID);
  const dy = beyond(node.y - view.y, view.height / view.scale - height - GRID);
  if (!dx && !dy) return;
  if (view.isFitted && view.scale > SMALLEST) return fit();
  Object.assign(view, { x: view.x + dx, y: view.y + dy });
  state.redraw();
}

/** The point of the drawing under the pointer. @param {MouseEvent} event */
export function pointOf(event) {
  const frame = /** @type {Element} */ (event.currentTarget).getBoundingClientRect();
  return {
    x: view.x + (event.clientX - frame.left - frame.width / 2) / view.scale,
    y: view.y + (event.clientY - frame.top - frame.height / 2) / view.scale,
  };
}
