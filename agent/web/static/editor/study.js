// The study that follows each change: asking for it, waiting for its stages, and cancelling it.

import { messageOf, request } from "../shared/api.js";
import { number } from "../shared/format.js";
import { connectivity } from "./graph.js";
import { derived, state } from "./state.js";

/** @import { Json } from "./state.js" */

const DEBOUNCE_SECONDS = 0.08, MOST_PATHS = 200;

export const study = {
  id: 0,
  /** @type {"started" | "estimated" | "done" | "mistaken" | "cancelled" | "lost"} */
  stage: "started",
  progress: 0,
  /** While the stage is `started`, they are those of the drawing before. @type {Json | null} */
  figures: null,
  /** Each has an `element` or null, a `key` and a `text`. @type {Json[]} */
  mistakes: [],
  question: {
    at: "",
    gamma: "90",
    confidence: "0.9",
    /** @type {Map<string, number>} */
    improve: new Map(),
    wantsPaths: false,
  },
  /** The elements of the minimal path that is lit on the drawing. @type {string[] | null} */
  litPath: null,
};
let asked = "", run = 0;

/** All that the figures depend on: moving a block changes none. */
const essence = derived((drawing) =>
  JSON.stringify({ ...drawing, nodes: drawing.nodes.map((node) => ({ ...node, x: 0, y: 0 })) })
);

/** The body of a request about the drawing as it is. */
export function draft() {
  return { drawing: state.drawing, version: state.file.version };
}

/** Starts a study if the drawing or the question has changed since the last. */
export function follow() {
  const { at, gamma, confidence, improve, wantsPaths } = study.question;
  const question = {
    at: at.split(/;|,\s/).map((text) => text.trim()).filter(Boolean),
    gamma,
    confidence,
    improve: Object.fromEntries(improve),
    paths: wantsPaths ? MOST_PATHS : 0,
  };
  const wanted = essence() + JSON.stringify(question);
  if (wanted === asked) return;
  asked = wanted;
  Object.assign(study, { stage: "started", progress: 0, litPath: null });
  const own = ++run;
  setTimeout(() => own === run && carryOut(own, question), 1000 * DEBOUNCE_SECONDS);
}

export function isRunning() {
  return study.stage === "started" || study.stage === "estimated";
}

/** Waits for the study under way. Throws if it does not come to its figures. */
export async function finished() {
  while (isRunning()) await new Promise((wake) => setTimeout(wake, 50));
  if (study.stage !== "done") throw new Error("there is no finished study of this drawing");
}

export function runAgain() {
  asked = "";
  state.redraw();
}

export function cancel() {
  run++;
  if (study.stage === "started") study.figures = null;
  study.stage = "cancelled";
  request("cancel", { body: { study: study.id } }).catch(() => {});
  state.redraw();
}

/** @param {number} own @param {Json} question */
async function carryOut(own, question) {
  try {
    let answer = await request("study", { body: { ...draft(), question } });
    if (own !== run) return await request("cancel", { body: { study: answer.id } });
    study.id = answer.id;
    while (own === run && ["started", "estimated"].includes(answer.stage)) {
      answer = await request(`study/${answer.id}?after=${answer.revision}`);
      if (own === run) take(answer);
    }
  } catch (error) {
    if (own !== run) return;
    const stage = /** @type {Json} */ (error).status === 400 ? "mistaken" : "lost";
    take({ stage, mistakes: [{ text: messageOf(error) }] });
  }
}

/** @param {Json} answer */
function take({ stage, progress = 0, figures = null, mistakes = [] }) {
  if (stage === "started") return;
  // The weak elements stay marked until the new ranks come, so that the drawing does not flicker.
  if (stage === "estimated") figures.elements ??= study.figures?.elements;
  // The drawing says it better, where the source does not reach the sink.
  const shown = mistakes.filter((/** @type {Json} */ each) =>
    each.element || stage === "lost" || connectivity().hasPath
  );
  Object.assign(study, { stage, progress, figures, mistakes: shown });
  state.redraw();
}

/** @param {string} name */
export function mistakeOf(name) {
  return study.mistakes.find((each) => each.element === name);
}

/** @param {number} share */
export function percent(share) {
  return share > 0 && share < 0.005 ? "<\u00a01\u00a0%" : `${Math.round(100 * share)}\u00a0%`;
}

/** Five digits, and near 1 three digits of the chance of failure. @param {number | null} value */
export function probability(value) {
  const nines = value !== null && value < 1 ? Math.floor(-Math.log10(1 - value)) : 0;
  return number(value, Math.min(Math.max(5, nines + 3), 14));
}
