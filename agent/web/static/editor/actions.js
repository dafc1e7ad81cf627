// What the toolbar's buttons do, and the keys that do the same.

import { ask } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import * as edits from "./edits.js";
import { save } from "./file.js";
import { arrange, GRID } from "./layout.js";
import { locate } from "./parts.js";
import { canRedo, canUndo, change, nodesById, redo, select, state, undo } from "./state.js";
import { fit, reveal, view, zoom } from "./viewport.js";

/** @import { Drawing } from "./state.js" */
/** @typedef {{label: string, icon?: string, keys: string[], run: () => void, isPossible?: () => unknown}} Action */

const MOVES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** For the list of keys, where a button's label says too little. @type {Record<string, string>} */
const EXPLAINED = {
  element: "Add an element, or insert one in the connection",
  junction: "Add a junction",
  connect: "Connect: then go to the other end, and press Enter",
  vote: "Group as k of n",
  standby: "Group as cold standby",
  help: "Show this list",
};

const selected = () => state.selection.flatMap((key) => locate(state.drawing, key) ?? []);
const hasParts = () => selected().some(({ part }) => part);

/** @satisfies {Record<string, Action>} */
export const ACTIONS = {
  element: { label: "Element", icon: "plus", keys: ["N"], run: () => add(true) },
  junction: { label: "Junction", icon: "junction", keys: ["J"], run: () => add(false) },
  connect: {
    label: "Connect",
    icon: "arrow",
    keys: ["C"],
    isPossible: () => state.connectingFrom || selected().length === 1,
    run() {
      if (state.connectingFrom) return finishConnection(selected()[0]?.node.id);
      state.connectingFrom = selected()[0].node.id;
      state.redraw();
    },
  },
  vote: { label: "k of n", keys: ["K"], isPossible: hasParts, run: () => group("k_of_n") },
  standby: { label: "Standby", keys: ["S"], isPossible: hasParts, run: () => group("standby") },
  duplicate: {
    label: "Duplicate",
    icon: "copy",
    keys: ["D", "Ctrl+D"],
    isPossible: hasParts,
    run: () => edit((drawing) => edits.duplicate(drawing, state.selection)),
  },
  remove: {
    label: "Delete",
    icon: "bin",
    keys: ["Delete", "Backspace"],
    isPossible: () => state.selection.length,
    run: () => edit((drawing) => edits.remove(drawing, state.selection)),
  },
  undo: { label: "Undo", icon: "undo", keys: ["Ctrl+Z"], isPossible: canUndo, run: undo },
  redo: {
    label: "Redo",
    icon: "redo",
    keys: ["Ctrl+Y", "Ctrl+Shift+Z"],
    isPossible: canRedo,
    run: redo,
  },
  arrange: { label: "Arrange", icon: "arrange", keys: ["A"], run: () => (change(arrange), fit()) },
  smaller: { label: "Zoom out", icon: "minus", keys: ["-"], run: () => zoom(0.8) },
  larger: { label: "Zoom in", icon: "plus", keys: ["+", "="], run: () => zoom(1.25) },
  fit: { label: "Fit to the window", icon: "fit", keys: ["0"], run: fit },
  all: { label: "Select all", keys: ["Ctrl+A"], run: () => select([...nodesById().keys()]) },
  rename: { label: "Rename, and edit the life", keys: ["Enter", "F2"], run: focusName },
  help: { label: "Keys", icon: "keyboard", keys: ["?"], run: showKeys },
};

/** A change after which what is selected is in view, and has the focus. @param {(drawing: Drawing) => string[]} how */
export function edit(how) {
  change(how);
  (view.isFitted ? state.drawing.nodes : [selected()[0]?.node]).forEach(reveal);
  queueMicrotask(focusSelection);
}

/** Into the selected connection, or else in the middle of the view. @param {boolean} isElement */
export function add(isElement) {
  const [key] = state.selection;
  edit((drawing) => {
    const part = isElement ? edits.newElement(drawing) : null;
    if (key?.includes(">")) return edits.insertInto(drawing, key, part);
    return [edits.addNode(drawing, part, view.x, view.y).id];
  });
}

/** @param {string} kind */
function group(kind) {
  edit((drawing) => edits.group(drawing, state.selection, kind));
}

/** @param {string | undefined} to */
export function finishConnection(to) {
  const from = state.connectingFrom ?? "";
  state.connectingFrom = null;
  change((drawing) => to && locate(drawing, from) ? (edits.connect(drawing, from, to), [to]) : []);
}

export function focusName() {
  const first = document.querySelector("aside :is(input, select, button)");
  /** @type {HTMLElement | null} */ (first)?.focus();
  if (first instanceof HTMLInputElement) first.select();
}

export function focusSelection() {
  const [key] = state.selection, canvas = document.querySelector("#canvas");
  const element = (key && canvas?.querySelector(`[tabindex][data-key="${key}"]`)) || canvas;
  /** @type {SVGElement | null} */ (element)?.focus({ preventScroll: true });
}

/** Single letters act only while the drawing has the focus. @param {KeyboardEvent} event */
export function onKey(event) {
  const target = /** @type {HTMLElement} */ (event.target), isLetter = /^Key/.test(event.code);
  if (document.querySelector("dialog[open]") || event.altKey || !state.saved) return;
  // On a Cyrillic keyboard, say, the letter is that of the key's place.
  const name = isLetter
    ? (/^[a-z]$/i.test(event.key) ? event.key.toUpperCase() : event.code[3])
    : event.key;
  const hasControl = event.ctrlKey || event.metaKey, isOnCanvas = target.closest("#canvas");
  const key = `${hasControl ? `Ctrl+${event.shiftKey ? "Shift+" : ""}` : ""}${name}`;
  const run = key === "Ctrl+S"
    ? () => (target.blur(), target.focus(), save())
    : key === "Escape"
    ? () => isOnCanvas ? finishConnection(undefined) : focusSelection()
    : isOnCanvas || (/^Ctrl\+(Shift\+)?[ZY]$/.test(key) && target.id !== "name")
    ? actionFor(key, event.shiftKey)
    : undefined;
  if (!run) return;
  event.preventDefault();
  run();
}

/** @param {string} key @param {boolean} isFar */
function actionFor(key, isFar) {
  if (key === "Enter" && state.connectingFrom) return ACTIONS.connect.run;
  if (Object.hasOwn(MOVES, key)) {
    const [dx, dy] = MOVES[/** @type {keyof MOVES} */ (key)].map((n) => n * GRID * (isFar ? 8 : 1));
    return () => move(dx, dy);
  }
  if (key === " ") return () => pin();
  /** @type {Action | undefined} */
  const action = Object.values(ACTIONS).find(({ keys }) => keys.includes(key));
  return action && (action.isPossible?.() ?? true) ? action.run : undefined;
}

/** The selected blocks, or else the view. @param {number} dx @param {number} dy */
function move(dx, dy) {
  const ids = new Set(selected().map(({ node }) => node.id));
  if (!ids.size) Object.assign(view, { x: view.x + 4 * dx, y: view.y + 4 * dy, isFitted: false });
  change(({ nodes }) => {
    for (const node of nodes.filter(({ id }) => ids.has(id))) {
      [node.x, node.y] = [node.x + dx, node.y + dy];
    }
  }, "move");
  reveal(selected()[0]?.node);
}

/** Those that Space has marked stay selected while the focus moves on. @type {string[]} */
let pinned = [];

function pin() {
  pinned = pinned.length === state.selection.length ? [] : state.selection;
}

/** @param {string} key */
export function selectByFocus(key) {
  if (!pinned.every((each) => state.selection.includes(each))) pinned = [];
  select([...new Set([...pinned, key])]);
  reveal(locate(state.drawing, key)?.node);
}

function showKeys() {
  const rows = [
    ["Tab", "Go to the next block or connection"],
    ["Space", "Keep it selected, to select several"],
    ["Arrows", "Move it; further with Shift"],
    ...Object.entries(ACTIONS).map((
      [name, { keys, label }],
    ) => [keys[0], EXPLAINED[name] ?? label]),
    ["Ctrl+S", "Save"],
    ["Esc", "Go back to the drawing, or select nothing"],
  ];
  ask({
    title: "Keys",
    wide: true,
    body: [
      h(
        "p.muted",
        null,
        "With the mouse: double-click to add an element, and drag from a block's dot to connect " +
          "it. Shift selects several. Drag the background to pan, and use the wheel to zoom.",
      ),
      h(
        "dl.keys",
        null,
        rows.map(([key, text]) =>
          h("div", null, h("dt", null, h("kbd", null, key)), h("dd", null, text))
        ),
      ),
    ],
  });
}
