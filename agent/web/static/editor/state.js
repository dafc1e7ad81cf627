// The drawing, what is selected in it, and the history for undo and redo.

/** @typedef {Record<string, any>} Json */
/** An element's name, or a group as the model file writes it. @typedef {string | Json} Part */
/**
 * @typedef {object} Node
 * @property {string} id
 * @property {"source" | "sink" | "junction" | "block"} kind
 * @property {Part | null} part
 * @property {string | null} name What the file's network calls it.
 * @property {number} x Its centre.
 * @property {number} y
 */
/** @typedef {[string, string]} Edge */
/**
 * @typedef {object} Drawing
 * @property {string} time_unit
 * @property {boolean} directed
 * @property {[string, Json][]} elements
 * @property {Node[]} nodes
 * @property {Edge[]} edges
 * @property {Json[]} common_cause
 */

const MOST_UNDONE = 200;

export const state = {
  /** Replaced at each change, and never changed in place. */
  drawing: /** @type {Drawing} */ ({}),
  /** The drawing as the file has it. @type {Drawing | null} */
  saved: null,
  /** The model's `name` and `version`, the `store`'s name, and the folder's `tables`. @type {Json} */
  file: {},
  /** A node's id; `id/0/1` for a member of its group; or `from>to` for a connection. @type {string[]} */
  selection: [],
  /** The node from which a connection is being made by keyboard or by button. @type {string | null} */
  connectingFrom: null,
  redraw() {},
};
/** @typedef {{drawing: Drawing, selection: string[]}} Snapshot */
/** @type {Snapshot[][]} */
const [past, future] = [[], []];
let lastStep = "";

/** @param {Drawing} drawing */
export function start(drawing) {
  past.length = future.length = 0;
  Object.assign(state, { drawing, saved: drawing, selection: [], connectingFrom: null });
}

/**
 * `edit` changes a copy of the drawing, and may give the new selection.
 * @param {(drawing: Drawing) => string[] | void} edit
 * @param {string} [step] Changes in a row with the same step are undone together, as in typing.
 */
export function change(edit, step = "") {
  const drawing = structuredClone(state.drawing), selection = edit(drawing) ?? state.selection;
  if (JSON.stringify(drawing) !== JSON.stringify(state.drawing)) {
    if (!step || step !== lastStep) past.push(snapshot());
    past.splice(0, past.length - MOST_UNDONE);
    future.length = 0;
    [state.drawing, lastStep] = [drawing, step];
  }
  state.selection = selection;
  state.redraw();
}

/** @param {string[]} selection */
export function select(selection) {
  [state.selection, lastStep] = [selection, ""];
  state.redraw();
}

export const canUndo = () => past.length > 0, canRedo = () => future.length > 0;
export const undo = () => travel(past, future), redo = () => travel(future, past);
export const isUnsaved = () => state.saved !== null && state.drawing !== state.saved;

/** @param {Snapshot[]} from @param {Snapshot[]} to */
function travel(from, to) {
  if (!from.length) return;
  to.push(snapshot());
  Object.assign(state, from.pop(), { connectingFrom: null });
  lastStep = "";
  state.redraw();
}

function snapshot() {
  return { drawing: state.drawing, selection: state.selection };
}

/**
 * Gives a function that works `compute` out once for each drawing.
 * @template T @param {(drawing: Drawing) => T} compute @returns {() => T}
 */
export function derived(compute) {
  /** @type {[Drawing, T] | undefined} */
  let last;
  return () => {
    if (last?.[0] !== state.drawing) last = [state.drawing, compute(state.drawing)];
    return last[1];
  };
}

/** Each element's keys by its name. */
export const elements = derived((drawing) => new Map(drawing.elements));
export const nodesById = derived((drawing) => new Map(drawing.nodes.map((n) => [n.id, n])));
