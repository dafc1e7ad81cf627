// The drawing as SVG, with the weak elements, the mistakes and the chosen path marked on it.

import { h } from "../shared/dom.js";
import { sentence } from "../shared/format.js";
import { selectByFocus } from "./actions.js";
import { connectivity, edgeKey, wayThrough } from "./graph.js";
import { boxesOf, caption, heading, kindOf, nodeName, partName, sizeOf } from "./parts.js";
import { pointer, pointerHandlers } from "./pointer.js";
import { derived, elements, nodesById, state } from "./state.js";
import { mistakeOf, percent, study } from "./study.js";
import { fit, view } from "./viewport.js";
import { wires } from "./wires.js";

/** @import { Box } from "./parts.js" */
/** @import { Edge, Json, Node } from "./state.js" */
/** @typedef {{ranks: Map<string, Json>, way: Set<string> | null, lit: string[]}} Marks */

const ruler =
  /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
/** @type {Map<string, string>} */
const fitted = new Map();

const placeCounts = derived(({ nodes }) =>
  Map.groupBy(nodes.flatMap((node) => node.part ? boxesOf(node.part) : []), (box) => box.part)
);

export function canvas() {
  const { nodes, edges } = state.drawing, { x, y, scale, width, height } = view;
  const lit = study.litPath, ranked = study.figures?.elements ?? [];
  /** @type {Marks} */
  const marks = {
    ranks: new Map(ranked.map((/** @type {Json} */ each) => [each.name, each])),
    way: lit && wayThrough(state.drawing, lit),
    lit: lit ?? [],
  };
  const mounted = (/** @type {Element} */ element) =>
    new ResizeObserver(() => {
      if (!element.clientWidth) return;
      Object.assign(view, { width: element.clientWidth, height: element.clientHeight });
      if (view.isFitted) fit();
      state.redraw();
    }).observe(element);
  const [left, top] = [x - width / 2 / scale, y - height / 2 / scale];
  const shown = { x: left, y: top, width: width / scale, height: height / scale };
  return h(
    "svg",
    {
      id: "canvas",
      class: [lit && "with-path", state.connectingFrom && "connecting"].filter(Boolean).join(" "),
      viewBox: Object.values(shown).join(" "),
      role: "application",
      tabindex: 0,
      "aria-label": "The drawing. Tab goes from block to block, and ? lists the keys.",
      mounted,
      ...pointerHandlers,
    },
    h(
      "pattern",
      { id: "dots", width: 24, height: 24, patternUnits: "userSpaceOnUse" },
      h("circle.dot", { cx: 12, cy: 12, r: 1 }),
    ),
    scale > 0.4 && h("rect", { ...shown, fill: "url(#dots)" }),
    h(
      "g.picture",
      null,
      h("g", null, edges.map((edge) => drawEdge(edge, marks))),
      h("g", null, nodes.map((node) => drawNode(node, marks))),
    ),
    // The connections lie under the blocks, but come after them for the Tab key.
    h("g", null, edges.map(edgeStop)),
    drawGesture(),
  );
}

/** What makes a piece of the drawing selectable. @param {string} key @param {string} label @param {unknown[]} classes */
function selectable(key, label, ...classes) {
  const isSelected = state.selection.includes(key);
  return {
    key,
    "data-key": key,
    class: [isSelected && "selected", ...classes].filter(Boolean).join(" "),
    role: "button",
    tabindex: 0,
    "aria-label": label,
    "aria-pressed": `${isSelected}`,
    mounted: (/** @type {Element} */ element) =>
      element.addEventListener("focus", () => {
        if (!pointer.gesture && !state.selection.includes(key)) selectByFocus(key);
      }),
  };
}

/** @param {Edge} edge @param {Marks} marks */
function drawEdge(edge, { way }) {
  const key = edgeKey(edge), { line, head } = wires().get(key) ?? {};
  const classes = [state.selection.includes(key) && "selected", way?.has(key) && "lit"];
  return h(
    "g.edge",
    { key, class: classes.filter(Boolean).join(" ") },
    h("path.reach", { "data-key": key, d: line }),
    h("path.wire", { d: line }),
    state.drawing.directed && h("path.head", { d: head }),
  );
}

/** @param {Edge} edge */
function edgeStop(edge) {
  const [from, to] = edge.map((id) => nodeName(/** @type {Node} */ (nodesById().get(id))));
  const props = selectable(edgeKey(edge), `Connection from ${from} to ${to}`);
  return h("path.stop", { ...props, d: wires().get(edgeKey(edge))?.line });
}

/** @param {Node} node @param {Marks} marks */
function drawNode(node, marks) {
  const { id, kind, part, x, y } = node, { width, height } = sizeOf(node);
  const isEmpty = state.drawing.nodes.length === 2 && !state.drawing.edges.length;
  const loose = isEmpty ? undefined : connectivity().loose.get(id);
  const isTarget = pointer.gesture?.over === id || state.connectingFrom === id;
  const classes = [loose && "loose", isTarget && "target", marks.way?.has(id) && "on-way"];
  const label = [nodeName(node), loose].filter(Boolean).join(", ");
  return h(
    "g.node",
    { key: id, class: classes.filter(Boolean).join(" "), transform: `translate(${x} ${y})` },
    part ? boxesOf(part).map((box) => drawBox(box, id, loose, marks)) : h(
      kind === "junction" ? "g.junction" : "g.terminal",
      selectable(id, label, marks.way?.has(id) && "lit"),
      h("rect.shape", { x: -width / 2, y: -height / 2, width, height, rx: height / 2 }),
      kind === "junction" ? h("text.detail", { y: -14, "text-anchor": "middle" }, node.name) : h(
        "text.name",
        { y: 4.5, "text-anchor": "middle" },
        cut(nodeName(node), width - 12, 600, 13),
      ),
    ),
    loose && h("text.mistake", { y: height / 2 + 16, "text-anchor": "middle" }, loose),
    kind !== "sink" && [
      h("circle.knob", { cx: width / 2 + (part || kind === "source" ? 0 : 8), r: 5 }),
      h("circle.port", { "data-key": id, cx: width / 2 + (kind === "junction" ? 11 : 2), r: 12 }),
    ],
  );
}

/** @param {Box} box @param {string} id @param {string | undefined} loose @param {Marks} marks */
function drawBox({ part, path, x, y, width, height }, id, loose, { ranks, lit, way }) {
  const key = [id, ...path].join("/"), shape = h("rect.shape", { x, y, width, height, rx: 8 });
  if (typeof part !== "string") {
    const middle = y + height / 2 + 10;
    return h(
      "g.group",
      selectable(key, [partName(part), loose].filter(Boolean).join(", "), way?.has(id) && "lit"),
      shape,
      kindOf(part) === "series" && h("path.wire", { d: `M${x},${middle}h${width}` }),
      h("text.detail", { x: x + 12, y: y + 19 }, cut(heading(part), width - 24, 400, 11.5)),
    );
  }
  const rank = ranks.get(part), mistake = mistakeOf(part), isWeak = rank?.rank === "weak";
  const life = caption(elements().get(part) ?? {}, state.drawing.time_unit);
  const share = isWeak &&
    `weak · ${percent(Math.max(rank.share_of_failures, rank.share_of_outages ?? 0))}`;
  const factor = study.question.improve.get(part), places = placeCounts().get(part)?.length ?? 1;
  const tags = [
    mistake && ["mistaken", "mistake"],
    share && ["weak", share],
    factor && ["improved", `× ${factor}`],
    places > 1 && ["shared", "shared"],
  ].filter((tag) => Array.isArray(tag));
  const label = [part, life, loose, ...tags.map(([, text]) => text)].filter(Boolean).join(", ");
  const isLit = way?.has(id) && lit.includes(part);
  let right = x + width - 6;
  return h(
    "g.element",
    selectable(key, label, isWeak && "weak", mistake && "mistaken", isLit && "lit"),
    h(
      "title",
      null,
      mistake ? sentence(`${part}: ${mistake.key ?? ""} ${mistake.text}`) : `${part}, ${life}`,
    ),
    shape,
    h("text.name", { x: x + 10, y: y + 21 }, cut(part, width - 20, 600, 13)),
    h("text.detail", { x: x + 10, y: y + 37 }, cut(life, width - 18, 400, 11.5)),
    tags.map(([look, text]) => {
      const size = measure(text, 600, 10.5) + 12, start = (right -= size + 3) + 3;
      return h(
        "g.tag",
        { class: look },
        h("rect", { x: start, y: y - 8, width: size, height: 16, rx: 8 }),
        h("text", { x: start + size / 2, y: y + 3.5, "text-anchor": "middle" }, text),
      );
    }),
  );
}

function drawGesture() {
  if (!pointer.gesture?.hasMoved) return null;
  const { kind, from, to } = pointer.gesture;
  const [x, y] = [Math.min(from.x, to.x), Math.min(from.y, to.y)];
  const [width, height] = [Math.abs(to.x - from.x), Math.abs(to.y - from.y)];
  if (kind === "frame") return h("rect.frame", { x, y, width, height });
  return kind === "connect" && h("line.rubber", { x1: from.x, y1: from.y, x2: to.x, y2: to.y });
}

/** @param {string} text @param {number} weight @param {number} size */
function measure(text, weight, size) {
  ruler.font = `${weight} ${size}px Inter, system-ui, "Segoe UI", sans-serif`;
  return ruler.measureText(text).width;
}

/** Shortened in the middle, since like names differ at their ends. @param {string} text @param {number} width @param {number} weight @param {number} size */
function cut(text, width, weight, size) {
  const key = `${width} ${weight} ${text}`, letters = [...text];
  let shown = fitted.get(key) ?? text;
  for (let n = letters.length - 1; !fitted.has(key) && n > 4; n--) {
    if (measure(shown, weight, size) <= width) break;
    shown = `${letters.slice(0, n - 3).join("")}…${letters.slice(-3).join("")}`;
  }
  fitted.set(key, shown);
  return shown;
}
