// The results under the drawing: the figures, the weak elements, the minimal paths, a comparison.

import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { count, number, sentence } from "../shared/format.js";
import { connectivity } from "./graph.js";
import { comparisonView, listStudies } from "./outputs.js";
import { boxesOf } from "./parts.js";
import { elements, select, state } from "./state.js";
import { cancel, isRunning, percent, probability, runAgain, study } from "./study.js";
import { reveal } from "./viewport.js";

/** @import { Json } from "./state.js" */

/** @type {Record<string, (figures: Json) => import("../shared/dom.js").Child>} */
const TABS = {
  "Figures": figuresView,
  "Weak elements": weaknessView,
  "Minimal paths": pathsView,
  "Compare": comparisonView,
};
const WITH_REPAIR = {
  availability: "Availability",
  mean_time_between_outages: "Time between outages",
  mean_down_time: "Mean down time",
};
const MOST_RANKED = 200;
let tab = "Figures";

export function results() {
  const { figures, stage } = study;
  const choose = (/** @type {string} */ name) => {
    [tab, study.litPath] = [name, null];
    study.question.wantsPaths = name === "Minimal paths";
    if (name === "Compare") listStudies();
    state.redraw();
  };
  return h(
    "section.results",
    { "aria-label": "Results", "aria-busy": `${isRunning()}` },
    h(
      "div.row.spread",
      null,
      h(
        "div.segments",
        { role: "group", "aria-label": "Results to show" },
        Object.keys(TABS).map((name) =>
          h("button", { "aria-pressed": `${name === tab}`, onclick: () => choose(name) }, name)
        ),
      ),
      h("div.row", null, improvements(), status()),
    ),
    h(
      "div.content",
      { class: stage === "started" && "outdated", tabindex: 0, role: "group", "aria-label": tab },
      figures ? TABS[tab](figures) : h("p.nothing", null, absence()),
    ),
  );
}

function absence() {
  if (study.stage === "started") return "Computing…";
  if (study.stage === "cancelled" || study.stage === "lost") return "There are no figures.";
  return connectivity().hasPath
    ? "The figures come when the mistakes on the drawing are put right."
    : "The figures come as soon as a path leads from the source to the sink.";
}

function status() {
  const { stage, progress, figures } = study;
  if (isRunning()) {
    return h(
      "div.row.working",
      { key: "working" },
      h("small", null, stage === "started" ? "Computing" : "First estimate"),
      h("progress", { "aria-label": "Progress of the study", max: 1, value: progress }),
      h("button", { onclick: cancel }, "Cancel"),
    );
  }
  if (stage === "cancelled" || stage === "lost") {
    return [
      h("small", { role: "status" }, stage === "lost" ? "No answer" : "Cancelled"),
      h("button", { onclick: runAgain }, "Run again"),
    ];
  }
  const method = figures?.method === "exact" ? "Exact" : "Simulated";
  const resamples = figures?.resamples ? `, with ${count(figures.resamples, "resample")}` : "";
  return figures && h("small", null, method + resamples);
}

function improvements() {
  const { improve } = study.question;
  return [...improve].filter(([name]) => elements().has(name)).map(([name, factor]) =>
    h("button.what-if", {
      title: "Take this back",
      onclick: () => (improve.delete(name), state.redraw()),
    }, `What if: ${name} × ${factor} ✕`)
  );
}

/** A button that asks what the figures would be if the element lasted twice as long. @param {string} name @param {string} label */
export function whatIfButton(name, label) {
  const { improve } = study.question;
  const onclick = () => {
    if (!improve.delete(name)) improve.set(name, 2), tab = "Figures";
    state.redraw();
  };
  return h("button.toggle", { "aria-pressed": `${improve.has(name)}`, onclick }, label);
}

/** Selects an element's first block. @param {string} name */
export function showElement(name) {
  for (const node of state.drawing.nodes) {
    const box = node.part && boxesOf(node.part).find((each) => each.part === name);
    if (box) return select([[node.id, ...box.path].join("/")]), reveal(node);
  }
}

/** @param {number | null} value */
function time(value) {
  return value === null ? "unbounded" : number(value, 4, state.drawing.time_unit);
}

/** @param {Json} figure @param {(value: number | null) => string} shown */
function interval({ low, high, extrapolated }, shown) {
  const ends = high === null ? `at least ${shown(low)}` : `${shown(low)} to ${shown(high)}`;
  return [low !== high && ends, extrapolated && "extrapolated"].filter(Boolean).join(", ");
}

/** @param {Json} figures */
function figuresView(figures) {
  const before = figures.without_improvement, { gamma } = study.question;
  const isTimeless = figures.distribution.time.length < 2;
  const tile = (/** @type {string} */ label, /** @type {(f: Json) => Json} */ of, shown = time) =>
    of(figures) && h(
      "div.figure",
      null,
      h("dt", null, label),
      h("dd.estimate", null, shown(of(figures).estimate)),
      h("dd", null, interval(of(figures), shown)),
      before && of(before) && h("dd.before", null, `as it is: ${shown(of(before).estimate)}`),
    );
  const life = state.drawing.elements.some(([, keys]) => keys.repair) ? "life, no repair" : "life";
  const [lacking] =
    state.drawing.elements.find(([name, keys]) =>
      !keys.repair && !keys.reliability &&
      figures.elements?.some((/** @type {Json} */ e) => e.name === name)
    ) ?? [];
  const tiles = [
    isTimeless ? tile("Reliability, at any time", (f) => f.reliability[0], probability) : [
      tile(`Mean ${life}`, (f) => f.mean_life),
      tile(`${gamma} % ${life}`, (f) => f.gamma_life),
      tile(`Median ${life}`, (f) => f.median_life),
    ],
    life !== "life" &&
    Object.entries(WITH_REPAIR).map(([key, label]) =>
      tile(label, (f) => f[key], key === "availability" ? probability : time) || h(
        "div.figure",
        null,
        h("dt", null, label),
        h("dd.estimate", null, isRunning() ? "…" : "–"),
        h(
          "dd",
          null,
          lacking
            ? `${lacking} has no repair time`
            : study.stage === "done" && "see the note below",
        ),
      )
    ),
  ];
  const hint = life === "life" && "Give the elements a repair time to get the availability.";
  return [
    h("dl.tiles", null, tiles),
    !isTimeless && h("div.halves", null, survivalChart(figures), survivalTable(figures)),
    h(
      "ul.remarks",
      null,
      [...figures.notes ?? [], !isTimeless && hint].map((text) => text && h("li", null, text)),
    ),
  ];
}

/** @param {Json} figures */
function survivalChart({ distribution, resamples, method, without_improvement: before }) {
  const { time: x, reliability: y, low, high } = distribution;
  const hasBand = resamples > 0 || method === "simulation";
  const level = `${number(100 * Number(study.question.confidence))} % interval`;
  const unit = state.drawing.time_unit, label = `P(t) against time in ${unit}`;
  return chart({
    id: "survival",
    label: "The system's chance of lasting, P(t)",
    x: [x[0], x.at(-1)],
    y: [0, 1],
    xUnit: unit,
    height: 170,
    series: [
      hasBand ? { label: `${label}, ${level}`, x, y, low, high } : { label, x, y },
      ...before ? [{ label: "as it is", x, y: before.curve, look: "dashed faint" }] : [],
    ],
    redraw: state.redraw,
  });
}

/** @param {Json} figures */
function survivalTable({ reliability }) {
  const rows = reliability.map((
    /** @type {Json} */ each,
  ) => [
    time(each.time),
    probability(each.estimate),
    interval(each, (p) => number(p, p && p > 0.99 ? 6 : 3)),
  ]);
  return table(["Time", "P(t)", "Interval"], rows);
}

/** @param {string[]} titles @param {import("../shared/dom.js").Child[][]} rows */
function table(titles, rows) {
  const used = titles.map((_, n) => n).filter((n) => rows.some((row) => row[n]));
  return h(
    "table",
    null,
    h("thead", null, h("tr", null, used.map((n) => h("th", { scope: "col" }, titles[n])))),
    h("tbody", null, rows.map((row) => h("tr", null, used.map((n) => h("td", null, row[n]))))),
  );
}

/** @param {Json} figures */
function weaknessView({ elements: ranked, mean_life: mean }) {
  if (!ranked) return h("p.nothing", null, "Computing…");
  const bar = (/** @type {number} */ share, /** @type {boolean} */ isWeak) =>
    h(
      "div.share",
      { class: isWeak && "major" },
      h(
        "svg",
        { height: 6, "aria-hidden": "true" },
        h("rect", { width: `${100 * share}%`, height: 6 }),
      ),
      percent(share),
    );
  const doubled = (/** @type {number | null} */ life) =>
    life && study.stage === "done" &&
    `${time(life)} (+${percent(Math.max(life / mean.estimate - 1, 0))})`;
  // One that is weak by its outages alone may come last.
  const shown = ranked.filter((/** @type {Json} */ each, /** @type {number} */ place) =>
    place < MOST_RANKED || each.rank === "weak"
  );
  return table(
    [
      "Element",
      "Share of failures",
      "Share of outages",
      "Importance",
      "Mean life if doubled",
      "What if",
    ],
    shown.map((/** @type {Json} */ each) => [
      [
        h("button.link", { onclick: () => showElement(each.name) }, each.name),
        each.rank === "weak" && h("span.badge.major", null, "weak"),
      ],
      bar(each.share_of_failures, each.rank === "weak"),
      each.share_of_outages != null && percent(each.share_of_outages),
      number(each.importance, 3),
      doubled(each.mean_life_if_doubled),
      whatIfButton(each.name, "Twice as long"),
    ]),
  );
}

/** @param {Json} figures */
function pathsView({ minimal_paths: found }) {
  if (!found || study.stage !== "done") return h("p.nothing", null, "Computing…");
  const many = count(found.paths.length, "minimal path");
  const about = found.complete ? `there are ${many}` : `these are the first ${many} of more`;
  const item = (/** @type {string[]} */ path) => {
    const onclick = () => {
      study.litPath = study.litPath === path ? null : path;
      state.redraw();
    };
    const props = { "aria-pressed": `${study.litPath === path}`, onclick };
    return h("li", null, h("button.toggle", props, path.join(" · ") || "connections alone"));
  };
  return [
    h(
      "small",
      null,
      `The system works while all elements of any one path do. ${sentence(about)} ` +
        "Choose one to light it on the drawing.",
    ),
    h("ol.row.paths", null, found.paths.map(item)),
  ];
}
