// The mouse and the finger on the drawing: select, move, connect, pan and zoom.

import { finishConnection, focusName } from "./actions.js";
import { addNode, connect, newElement } from "./edits.js";
import { snapped } from "./layout.js";
import { change, nodesById, select, state } from "./state.js";
import { pointOf, view, zoom } from "./viewport.js";

/** @typedef {{x: number, y: number}} Point */
/**
 * @typedef {object} Gesture
 * @property {"move" | "connect" | "frame" | "pan"} kind
 * @property {string} key What was pressed.
 * @property {Point} from
 * @property {Point} to
 * @property {boolean} hasMoved
 * @property {Map<string, Point>} places Of the selected nodes, when it began.
 * @property {string} step
 * @property {string} [over] The node under the pointer.
 */

const LEAST_DRAG_PIXELS = 4;
/** @type {{gesture: Gesture | null}} */
export const pointer = { gesture: null };

/** The pointer is captured, so the event's own target does not say. @param {MouseEvent} event */
function keyUnder(event) {
  const element = document.elementFromPoint(event.clientX, event.clientY);
  return element?.closest("[data-key]")?.getAttribute("data-key") ?? "";
}

/** @param {string} key */
function nodeOf(key) {
  return nodesById().get(key.split("/")[0]);
}

/** @param {any} event */
function onpointerdown(event) {
  if (event.button > 1 || !event.isPrimary) return;
  // A name that is being typed is taken now, while its field is still there.
  if (document.activeElement instanceof HTMLInputElement) document.activeElement.blur();
  const key = event.button ? "" : keyUnder(event), node = nodeOf(key), from = pointOf(event);
  if (state.connectingFrom) return finishConnection(node?.id);
  const adds = event.shiftKey || event.ctrlKey || event.metaKey, { selection } = state;
  const isPort = event.target.classList.contains("port");
  if (key && adds) {
    select(selection.includes(key) ? selection.filter((k) => k !== key) : [...selection, key]);
  } else if (key && !selection.includes(key)) select([key]);
  const nodes = state.selection.flatMap((each) => nodeOf(each) ?? []);
  pointer.gesture = {
    kind: node ? (isPort ? "connect" : "move") : adds ? "frame" : "pan",
    key,
    from,
    to: from,
    hasMoved: false,
    places: new Map(nodes.map(({ id, x, y }) => [id, { x, y }])),
    step: `drag ${event.timeStamp}`,
  };
  event.currentTarget.setPointerCapture(event.pointerId);
}

/** @param {PointerEvent} event */
function onpointermove(event) {
  const { gesture } = pointer;
  if (!gesture || !event.isPrimary) return;
  gesture.to = pointOf(event);
  const dx = gesture.to.x - gesture.from.x, dy = gesture.to.y - gesture.from.y;
  gesture.hasMoved ||= Math.hypot(dx, dy) * view.scale > LEAST_DRAG_PIXELS;
  if (!gesture.hasMoved) return;
  if (gesture.kind === "pan") {
    Object.assign(view, { x: view.x - dx, y: view.y - dy, isFitted: false });
  }
  if (gesture.kind === "connect") gesture.over = nodeOf(keyUnder(event))?.id;
  if (gesture.kind === "move") {
    change(({ nodes }) => {
      for (const node of nodes) {
        const place = gesture.places.get(node.id);
        if (place) Object.assign(node, { x: snapped(place.x + dx), y: snapped(place.y + dy) });
      }
    }, gesture.step);
  }
  state.redraw();
}

/** @param {PointerEvent} event */
function onpointerup(event) {
  const { gesture } = pointer;
  if (!gesture || !event.isPrimary) return;
  const { kind, key, from, to, hasMoved, over } = gesture, id = nodeOf(key)?.id ?? "";
  pointer.gesture = null;
  if (!hasMoved) {
    if (!(event.shiftKey || event.ctrlKey || event.metaKey)) select(key ? [key] : []);
  } else if (kind === "connect") {
    change((drawing) => {
      const other = over ?? addNode(drawing, newElement(drawing), to.x, to.y).id;
      connect(drawing, id, other);
      return over ? [id] : [other];
    });
  } else if (kind === "frame") {
    const within = state.drawing.nodes.filter(({ x, y }) =>
      (x - from.x) * (x - to.x) <= 0 && (y - from.y) * (y - to.y) <= 0
    );
    select(within.map((node) => node.id));
  }
  state.redraw();
}

export const pointerHandlers = {
  onpointerdown,
  onpointermove,
  onpointerup,
  onpointercancel() {
    pointer.gesture = null;
    state.redraw();
  },
  ondblclick(/** @type {MouseEvent} */ event) {
    const { x, y } = pointOf(event);
    if (keyUnder(event)) focusName();
    else change((drawing) => [addNode(drawing, newElement(drawing), x, y).id]);
  },
  onwheel(/** @type {WheelEvent} */ event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoom(Math.exp(-Math.min(Math.max(pixels, -50), 50) / 300), pointOf(event));
  },
};
