// The editor's page: the toolbar, the drawing with its mistakes, the results and the settings.

import { messageOf } from "../shared/api.js";
import { byId, h, render, scheduler } from "../shared/dom.js";
import { count, sentence } from "../shared/format.js";
import { icon } from "../shared/icons.js";
import { ACTIONS, onKey } from "./actions.js";
import { canvas } from "./canvas.js";
import { open, refresh, save } from "./file.js";
import { connectivity } from "./graph.js";
import { inspector } from "./inspector.js";
import { downloadDrawing, downloadReport, keepStudy } from "./outputs.js";
import { nodeName } from "./parts.js";
import { results, showElement } from "./results.js";
import { isUnsaved, nodesById, state } from "./state.js";
import { follow, isRunning, study } from "./study.js";
import { view } from "./viewport.js";

/** @import { Action } from "./actions.js" */

function draw() {
  follow();
  document.title = `${isUnsaved() ? "• " : ""}${state.file.name} · navaid-agent`;
  render(
    byId("app"),
    header(),
    h(
      "main",
      null,
      toolbar(),
      h(
        "div.board",
        null,
        canvas(),
        h("div.message", { role: "status" }, message()),
        zoomButtons(),
      ),
      inspector(),
      results(),
    ),
  );
}

function header() {
  const waits = study.stage !== "done" && !isRunning() &&
    { disabled: true, title: "This needs a finished study" };
  return h(
    "header.top",
    null,
    h("div.brand", null, icon("logo"), h("h1", null, state.file.name)),
    h("small.saved", { role: "status" }, isUnsaved() ? "Not saved" : "Saved"),
    h(
      "div.row",
      null,
      h("button", { onclick: keepStudy, ...waits }, icon("shelved"), "Keep study"),
      h("button", { onclick: downloadReport, ...waits }, icon("download"), "Word report"),
      h("button", { onclick: downloadDrawing }, icon("download"), "Drawing"),
      h("button.primary", { onclick: save, title: "Ctrl+S" }, "Save"),
    ),
  );
}

/** @param {Action} action */
function tool({ label, icon: name, keys, run, isPossible }, isWorded = true) {
  const isOff = !(isPossible?.() ?? true);
  return h(
    "button",
    {
      title: `${label} (${keys[0]})`,
      "aria-label": !isWorded && label,
      "aria-disabled": `${isOff}`,
      onclick: () => void (isOff || run()),
    },
    name && icon(name),
    isWorded && label,
  );
}

function toolbar() {
  const { element, junction, connect, vote, standby, duplicate, remove, undo, redo } = ACTIONS;
  const set = (/** @type {Action[]} */ actions, isWorded = true) =>
    h("div.tools", null, actions.map((action) => tool(action, isWorded)));
  return h(
    "div.toolbar",
    { role: "group", "aria-label": "Tools" },
    set([element, junction, connect]),
    set([vote, standby]),
    set([duplicate, remove], false),
    set([undo, redo], false),
    set([ACTIONS.arrange]),
    set([ACTIONS.help], false),
  );
}

function zoomButtons() {
  const { smaller, larger, fit } = ACTIONS,
    size = h("small", null, `${Math.round(100 * view.scale)} %`);
  return h(
    "div.tools.zoom",
    null,
    tool(smaller, false),
    size,
    tool(larger, false),
    tool(fit, false),
  );
}

/** The one thing that most needs saying, over the drawing. */
function message() {
  const { nodes, edges } = state.drawing, { hasPath, isShorted } = connectivity();
  const from = nodesById().get(state.connectingFrom ?? ""), [first, ...more] = study.mistakes;
  const mistake = (/** @type {import("../shared/dom.js").Child[]} */ ...content) =>
    h("p.critical", null, icon("warning"), h("span", null, content));
  if (from) return h("p", null, `Choose the block to connect ${nodeName(from)} to. Esc cancels.`);
  if (study.stage === "lost") return mistake(sentence(first.text), " Your drawing is still here.");
  if (nodes.length === 2 && !edges.length) {
    return h("p", null, "Double-click to add an element. Drag from a block's dot to connect it.");
  }
  if (!hasPath) return mistake("No path leads from the source to the sink yet.");
  if (isShorted) {
    return mistake("Connections alone join the source to the sink, so nothing can fail.");
  }
  if (!first) return null;
  const { element, key, text } = first;
  return mistake(
    element && [h("button.link", { onclick: () => showElement(element) }, element), ": "],
    key === "data" && !element
      ? text
      : sentence([key?.replace(/.*\./, ""), text].filter(Boolean).join(": ")),
    more.length > 0 && ` And ${count(more.length, "more mistake")}.`,
  );
}

state.redraw = scheduler(draw);
addEventListener("keydown", onKey);
addEventListener("focus", () => state.saved && refresh());
addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());
open().catch((error) => {
  const problem = h("p", null, h("strong", null, "The model cannot be opened"), messageOf(error));
  render(byId("app"), h("div.lost", { role: "alert" }, icon("unknown"), problem));
});
