// What leaves the editor: the study kept or compared, the Word report, and the drawing.

import { messageOf, request } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { notify, select as selectBox } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { moment, seconds, sentence } from "../shared/format.js";
import { download, fetchFile } from "./file.js";
import { select, state } from "./state.js";
import { draft, finished, study } from "./study.js";
import { boundsOf } from "./viewport.js";

/** @import { Json } from "./state.js" */

const PAINT = ["fill", "stroke", "stroke-width", "stroke-dasharray", "opacity"];
const LETTERING = ["font-family", "font-size", "font-weight"];

/** The kept `studies`, the `chosen` one, and the `answer` of comparing it with the study `of`. */
const comparison = {
  /** @type {Json[] | null} */
  studies: null,
  chosen: 0,
  of: "",
  /** @type {Json | null} */
  answer: null,
  problem: "",
};

const studied = () => ({ ...draft(), study: study.id });
const stem = () => state.file.name.replace(/\.\w+$/, "");

export async function keepStudy() {
  try {
    notify("The study will be kept when it is finished…");
    await finished();
    const { id } = await request("keep", { body: studied() });
    notify(`Kept as study ${id} in ${state.file.store}.`);
    listStudies();
  } catch (error) {
    notify(sentence(messageOf(error)));
  }
}

export function downloadReport() {
  notify("The report is being drawn…");
  return finished().then(
    () => fetchFile("report.docx", studied(), `${stem()}.docx`),
    (error) => notify(sentence(messageOf(error))),
  );
}

/** As an SVG file that stands alone, in the light colours. */
export async function downloadDrawing() {
  const { selection } = state, { style } = document.documentElement;
  select([]);
  await Promise.resolve();
  style.colorScheme = "light";
  const picture = /** @type {Element} */ (document.querySelector("#canvas .picture"));
  const file = document.createElementNS(picture.namespaceURI, "svg");
  const copy = /** @type {Element} */ (file.appendChild(picture.cloneNode(true)));
  const originals = picture.querySelectorAll("*");
  copy.querySelectorAll("*").forEach((element, index) => {
    if (element.matches(".port, .knob, .reach")) return element.remove();
    const look = getComputedStyle(originals[index]);
    for (const name of element.matches("text") ? [...PAINT, ...LETTERING] : PAINT) {
      element.setAttribute(name, look.getPropertyValue(name));
    }
    for (const name of ["class", "tabindex", "role", "aria-pressed", "data-key"]) {
      element.removeAttribute(name);
    }
  });
  style.colorScheme = "";
  select(selection);
  const { x, y, width, height } = boundsOf(state.drawing.nodes);
  const frame = { viewBox: `${x} ${y} ${width} ${height}`, width, height };
  for (const [name, value] of Object.entries(frame)) file.setAttribute(name, `${value}`);
  const text = new XMLSerializer().serializeToString(file);
  download(new Blob([text], { type: "image/svg+xml" }), `${stem()}.svg`);
}

/** The newest study of this model is the one to compare with, until another is chosen. */
export async function listStudies() {
  try {
    /** @type {{studies: Json[]}} */
    const { studies } = await request("studies");
    const newest = studies.find(({ model }) => model === state.file.name) ?? studies[0];
    Object.assign(comparison, { studies, chosen: newest?.id ?? 0, problem: "" });
  } catch (error) {
    comparison.problem = messageOf(error);
  }
  state.redraw();
}

function compare() {
  const of = `${study.id} ${comparison.chosen}`;
  if (study.stage !== "done" || !comparison.chosen || comparison.of === of) return;
  comparison.of = of;
  request("compare", { body: { ...studied(), compare_with: comparison.chosen } })
    .then((answer) => ({ answer, problem: "" }), (e) => ({ answer: null, problem: messageOf(e) }))
    .then((result) => (comparison.of === of && Object.assign(comparison, result), state.redraw()));
}

/** @param {Json} figures */
export function comparisonView(figures) {
  compare();
  const { studies, chosen, answer, problem } = comparison, label = `study ${chosen}`;
  if (problem) return h("p.error", { role: "alert" }, sentence(problem));
  if (!studies?.length) {
    const advice = "No study has been kept yet. Keep this one, change the drawing, and compare.";
    return h("p.nothing", null, studies && advice);
  }
  const onchange = (/** @type {any} */ event) => {
    comparison.chosen = Number(event.target.value);
    state.redraw();
  };
  const names = studies.map((
    { id, model, created },
  ) => [id, `Study ${id}: ${model}, ${moment(seconds(created))}`]);
  const chooser = selectBox(
    { "aria-label": "Compare with", value: `${chosen}`, onchange },
    Object.fromEntries(names),
  );
  const curve = (
    /** @type {Json} */ { time, reliability },
    /** @type {string} */ name,
    look = "",
  ) => (
    { label: name, x: time, y: reliability, look }
  );
  const isAlike = answer?.time_unit === state.drawing.time_unit;
  const series = isAlike
    ? [
      curve(figures.distribution, "this drawing"),
      curve(answer.distribution, label, "dashed faint"),
    ]
    : [];
  const end = Math.max(0, ...series.flatMap((each) => each.x));
  return h(
    "div.halves",
    null,
    h(
      "table",
      null,
      h(
        "thead",
        null,
        h("tr", null, h("td"), h("th", null, chooser), h("th", null, "This drawing")),
      ),
      h(
        "tbody",
        null,
        answer?.rows.map((/** @type {string[]} */ [name, ...cells]) =>
          h("tr", null, h("th", { scope: "row" }, name), cells.map((text) => h("td", null, text)))
        ),
      ),
    ),
    end > 0 && chart({
      id: "compared",
      label: "P(t) of both studies",
      x: [0, end],
      y: [0, 1],
      xUnit: state.drawing.time_unit,
      height: 200,
      series,
      redraw: state.redraw,
    }),
  );
}
