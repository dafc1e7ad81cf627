// The form for an element's life or its repair time: stated, fitted to data, or from data alone.

import { messageOf, request } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { ask, field, select } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { number, sentence } from "../shared/format.js";
import { usualTime } from "./parts.js";
import { state } from "./state.js";
import { study } from "./study.js";

/** @import { Json } from "./state.js" */
/**
 * @typedef {object} Form
 * @property {string} id `life` or `repair`.
 * @property {string} name The element's.
 * @property {Json} keys
 * @property {(keys: Json, step?: string) => void} set
 * @property {Json} [mistake] One whose `key` is among these keys.
 */

/** Each distribution's parameters, with values that give about the same typical time. */
const DISTRIBUTIONS = /** @type {Record<string, (time: number) => Record<string, number>>} */ ({
  exponential: (mean) => ({ mean }),
  weibull: (scale) => ({ shape: 1.5, scale }),
  lognormal: (median) => ({ median, sigma: 0.5 }),
  normal: (mean) => ({ mean, sd: mean / 5 }),
  gamma: (mean) => ({ shape: 2, scale: mean / 2 }),
  uniform: (mean) => ({ low: mean / 2, high: 1.5 * mean }),
});
const NAMES = Object.fromEntries(Object.keys(DISTRIBUTIONS).map((key) => [key, capital(key)]));
const MODES = { stated: "Distribution", fitted: "Fit to data", alone: "Data alone" };
const TIMES = ["mean", "scale", "median", "sd", "low", "high", "lower", "upper"];
const PARAMETERS = ["mean", "rate", "shape", "scale", "median", "mu", "sd", "sigma", "low", "high"];
/** What was set in the modes that a form has left, so that going back loses nothing. @type {Map<string, Json>} */
const leftBehind = new Map();
/** The newest preview of each form. @type {Map<string, {asked: string, name: string, answer?: Json}>} */
const previews = new Map();

/** @param {string} word */
function capital(word) {
  return word === "sd" ? "Deviation" : word[0].toUpperCase() + word.slice(1);
}

/** A text field that reports each keystroke. @param {string} label @param {unknown} value @param {(text: string) => void} set @param {Json} [more] */
export function textField(label, value, set, { hint, ...more } = {}) {
  const oninput = (/** @type {any} */ event) => set(event.target.value);
  const props = { value: String(value ?? ""), oninput, autocomplete: "off", spellcheck: "false" };
  return field(label, h("input", { ...props, ...more }), hint);
}

/** `keys` with one set, or without it if the value is empty. @param {Json} keys @param {string} key @param {unknown} value */
export function withKey(keys, key, value) {
  const isEmpty = value === "" || (typeof value === "object" && !Object.keys(value ?? {}).length);
  const changed = { ...keys, [key]: value };
  if (isEmpty) delete changed[key];
  return changed;
}

/** @param {Form} form */
export function lifeForm(form) {
  const { id, name, keys, set } = form, hasData = "data" in keys || "fit" in keys;
  const mode = hasData ? ("fit" in keys ? "fitted" : "alone") : "stated";
  const choose = (/** @type {string} */ wanted) => {
    const known = { ...leftBehind.get(`${id} ${name}`), [mode]: keys }, { data, unit } = keys;
    const source = hasData ? withKey({ data }, "unit", unit ?? "") : null;
    const first = wanted === "stated"
      ? stated("exponential", keys, id)
      : { data: null, ...wanted === "fitted" && { fit: "weibull" } };
    leftBehind.set(`${id} ${name}`, known);
    if (wanted !== mode) set({ ...known[wanted] ?? first, ...wanted !== "stated" && source });
  };
  const modes = Object.entries(MODES).map(([key, label]) =>
    h("button", { "aria-pressed": `${key === mode}`, onclick: () => choose(key) }, label)
  );
  const onchange = (/** @type {any} */ event) => set({ ...keys, fit: event.target.value });
  const isReady = !hasData || keys.data;
  return [
    h("div.segments", { role: "group", "aria-label": `How the ${id} is known` }, modes),
    hasData ? dataFields(form) : statedFields(form),
    mode === "fitted" &&
    field("Distribution to fit", select({ value: `${keys.fit}`.toLowerCase(), onchange }, NAMES)),
    isReady && preview(form),
    mode === "alone" && priorFields(form),
  ];
}

/** @param {string} distribution @param {Json} like @param {string} id @returns {Json} */
function stated(distribution, like, id) {
  if (distribution === "fixed") return { reliability: "0.9" };
  const typical = (/** @type {unknown} */ text) => /^(\d+\.?\d*)\s*([a-z]*)$/.exec(`${text}`);
  const [, time, unit] = typical(like.mean ?? like.median ?? like.scale) ??
    typical(usualTime(id, state.drawing.time_unit)) ?? [];
  const values = Object.entries(DISTRIBUTIONS[distribution](Number(time)))
    .map(([key, value]) => [key, `${+value.toPrecision(4)}${TIMES.includes(key) ? unit : ""}`]);
  return { distribution, ...Object.fromEntries(values) };
}

/** @param {string} key */
function labelOf(key) {
  return capital(key) + (TIMES.includes(key) ? `, ${state.drawing.time_unit}` : "");
}

/** @param {Form} form */
function statedFields({ id, name, keys, set, mistake }) {
  const chosen = "reliability" in keys ? "fixed" : `${keys.distribution ?? ""}`.toLowerCase();
  const onchange = (/** @type {any} */ event) => set(stated(event.target.value, keys, id));
  const usual = Object.hasOwn(DISTRIBUTIONS, chosen) ? Object.keys(DISTRIBUTIONS[chosen](1)) : [];
  const given = [...PARAMETERS, "reliability"].filter((key) => key in keys);
  const shown = given.length >= usual.length ? given : [...new Set([...usual, ...given])];
  const options = id === "life" ? { ...NAMES, fixed: "Fixed reliability" } : NAMES;
  return [
    field("Kind", select({ value: chosen, onchange }, options)),
    h(
      "div.fields",
      null,
      shown.map((key) =>
        textField(
          labelOf(key),
          keys[key],
          (text) => set({ ...keys, [key]: text }, `${name} ${id} ${key}`),
          {
            key,
            "aria-invalid": `${mistake?.key === key}`,
          },
        )
      ),
    ),
  ];
}

/** @param {Form} form */
function dataFields(form) {
  const { name, keys, set } = form;
  const files = [...new Set([keys.data, ...state.file.tables].filter(Boolean))];
  const onchange = (/** @type {any} */ event) => set({ ...keys, data: event.target.value || null });
  const options = { "": "None yet", ...Object.fromEntries(files.map((file) => [file, file])) };
  const isLog = keys.unit || previews.get(form.id)?.answer?.notes?.join().includes("failure log");
  return [
    field("Data file", select({ value: keys.data ?? "", onchange }, options)),
    h("div.row", null, h("button", { onclick: () => askForData(form) }, "Paste or upload data…")),
    isLog && textField(
      "Only this unit of the log",
      keys.unit,
      (text) => set(withKey(keys, "unit", text), `${name} unit`),
      { placeholder: "all" },
    ),
  ];
}

/** @param {Form} form */
function askForData({ id, name, keys, set }) {
  const unit = state.drawing.time_unit;
  const example = "time\tevent\n5200\tfailed\n8100\tfailed\n9000\trunning";
  ask({
    title: `${id === "life" ? "Lives" : "Repair times"} of ${name}`,
    confirm: "Use this data",
    body: [
      field(
        "Paste from a spreadsheet",
        h("textarea", { name: "text", rows: 9, placeholder: example, autofocus: true }),
        `A column of times in ${unit}. A column “event” may say which units are still running.`,
      ),
      field(
        "Or upload a file",
        h("input", { id: "upload", type: "file", accept: ".csv,.tsv,.txt,.xlsx,.xls,.ods" }),
        "It is kept as a new file in the model's folder.",
      ),
    ],
    async submit({ text }) {
      const file = /** @type {HTMLInputElement} */ (document.getElementById("upload")).files?.[0];
      if (!file && !text.trim()) throw new Error("paste some times, or choose a file");
      const stem = id === "life" ? name : `${name}_repair`;
      const wanted = file?.name ??
        `${stem.replace(/[/\\]/g, "_")}.${text.includes("\t") ? "tsv" : "csv"}`;
      const query = new URLSearchParams({ name: wanted, time_unit: unit });
      const answer = await request(`data?${query}`, { body: file ?? new Blob([text]) });
      state.file.tables = answer.tables;
      set(withKey({ ...keys, data: answer.name }, "unit", ""));
    },
  });
}

/** @param {Form} form */
function priorFields({ id, name, keys, set }) {
  const prior = keys.prior ?? {}, unit = state.drawing.time_unit;
  const put = (/** @type {string} */ key, /** @type {unknown} */ value) =>
    set(withKey(keys, "prior", withKey(prior, key, value)), `${name} ${id} prior ${key}`);
  const known = (/** @type {string} */ key, /** @type {string} */ label) =>
    textField(label, prior[key], (text) => put(key, text));
  const quantiles = [...Object.entries(prior.quantile ?? {}), ["", ""]];
  const putQuantile = (/** @type {number} */ row, /** @type {[string, unknown]} */ pair) => {
    const pairs = quantiles.with(row, pair).filter(([share, value]) => share || value);
    put("quantile", Object.fromEntries(pairs));
  };
  const onchange = (/** @type {any} */ event) =>
    put("symmetric", event.target.checked ? "true" : "");
  return h(
    "fieldset.stack",
    null,
    h("legend", null, "Prior knowledge, all optional"),
    h(
      "div.fields",
      null,
      known("lower", `At least, ${unit}`),
      known("upper", `At most, ${unit}`),
      known("mean", `Known mean, ${unit}`),
      known("variance", `Variance, ${unit}²`),
      quantiles.map(([share, value], row) => [
        // On change and not on input: a share such as 0 would jump to the front of its object.
        field(
          "This share…",
          h("input", {
            value: share,
            placeholder: "such as 0.5",
            onchange: (/** @type {any} */ event) => putQuantile(row, [event.target.value, value]),
          }),
        ),
        textField(`…is below, ${unit}`, value, (text) => putQuantile(row, [`${share}`, text])),
      ]),
    ),
    h(
      "label.check",
      null,
      h("input", {
        type: "checkbox",
        checked: /^(true|yes|on|1)$/i.test(prior.symmetric),
        onchange,
      }),
      "Symmetric",
    ),
  );
}

/** The life as a curve, with its data. The last one stays until the next has come. @param {Form} form */
function preview({ id, name, keys }) {
  const { time_unit } = state.drawing,
    body = { keys, time_unit, confidence: study.question.confidence };
  const asked = JSON.stringify(body), last = previews.get(id);
  if (last?.asked !== asked || last.name !== name) {
    const own = { asked, name, answer: last?.name === name ? last.answer : undefined };
    previews.set(id, own);
    setTimeout(async () => {
      if (previews.get(id) !== own) return;
      own.answer = await request("preview", { body }).catch((e) => ({ problem: messageOf(e) }));
      state.redraw();
    }, 60);
  }
  const answer = previews.get(id)?.answer;
  if (answer?.problem) return h("p.error", { key: "problem" }, sentence(answer.problem));
  if (!answer?.time) return null;
  const { time: x, survival: y, low, high, data, parameters, failed, running } = answer;
  const values = Object.entries(parameters).map(([key, value]) => {
    const ends = answer.intervals?.[key]?.map((/** @type {number} */ end) => number(end, 3));
    return `${key} ${number(value, 4)}${ends ? ` (${ends.join(" to ")})` : ""}`;
  });
  const facts = data && [`${failed} failed, ${running} running`, values.join(", ")].filter(Boolean);
  return h(
    "div.stack",
    { key: "preview" },
    chart({
      id: `preview-${id}`,
      label: `The ${id} of ${name}`,
      x: [0, x.at(-1)],
      y: [0, 1],
      xUnit: time_unit,
      height: 150,
      series: [
        {
          label: data ? (keys.fit ? "fit" : "estimate") : "share that lasts longer",
          x,
          y,
          low,
          high,
        },
        ...data ? [{ label: "data", x: data.time, y: data.survival, look: "points observed" }] : [],
      ],
      redraw: state.redraw,
    }),
    facts && h("small", null, `${facts.join("; ")}.`),
    answer.notes.map((/** @type {string} */ text) => h("small", null, text)),
  );
}
