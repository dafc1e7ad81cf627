// The charts of one detector.

import { path } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { DAY, HOUR, MINUTE, moment, number, seconds, sentence, stamp } from "../shared/format.js";
import { extent } from "../shared/scales.js";
import { projection } from "./assess.js";
import { fetched, live, now } from "./live.js";

/** @import { Detector } from "./assess.js" */
/** @import { Chart, Series, Span } from "../shared/chart.js" */
/** @import { Json } from "./live.js" */
/** @import { Range } from "../shared/scales.js" */

const PERIODS = {
  "1 h": HOUR,
  "24 h": DAY,
  "7 d": 7 * DAY,
  "30 d": 30 * DAY,
  "90 d": 90 * DAY,
  "180 d": 180 * DAY,
  "400 d": 400 * DAY,
};
const POINTS = 1000;
/** @type {{period: number | null, zoom: Range | null, fitsLimits: boolean}} */
const view = { period: null, zoom: null, fitsLimits: true };

export function resetView() {
  Object.assign(view, { period: null, zoom: null });
}

/** @param {Detector} detector */
export function historyCard(detector) {
  const { site, name, state, settings } = detector, newest = seconds(state.last_input);
  const whole = fetched("extent", path`sites/${site}/detectors/${name}/history?points=50`, {
    version: state.inputs > 0,
    maxAge: Infinity,
  });
  if (view.period === null && whole.value?.time.length) {
    view.period = firstPeriod(detector, seconds(whole.value.time[0]));
  }
  const period = view.period ?? DAY, step = Math.max(period / 500, 2);
  // A detector that has long been silent is shown up to its last input.
  const last = newest < now() - period && "value" in state ? newest : Math.max(now(), newest || 0);
  const end = Math.ceil(last / step) * step, past = view.zoom ?? [end - period, end];
  const query = new URLSearchParams({
    from: stamp(past[0]),
    until: stamp(past[1]),
    points: `${POINTS}`,
  });
  const isFrequent = "sigma" in state && period > DAY;
  const { value, error } = !whole.value
    ? whole
    : fetched("history", path`sites/${site}/detectors/${name}/history?` + query, {
      version: `${live.logRevision} ${isFrequent || state.inputs}`,
      maxAge: 20,
    });
  const change = (
    /** @type {Partial<typeof view>} */ to,
  ) => (Object.assign(view, to), live.redraw());
  /** @type {Pick<Chart, "x" | "spans" | "onzoom" | "redraw">} */
  const common = {
    x: past,
    spans: value ? spansOf(value) : [],
    redraw: live.redraw,
    onzoom([from, until]) {
      const isWhole = until - from > 800 * DAY;
      change({ zoom: isWhole ? null : [from, Math.max(until, from + MINUTE)] });
    },
  };
  const periods = Object.entries(PERIODS).map(([label, span]) =>
    h("button", {
      "aria-pressed": `${!view.zoom && span === period}`,
      onclick: () => change({ period: span, zoom: null }),
    }, label)
  );
  const onchange = (/** @type {any} */ event) => change({ fitsLimits: event.target.checked });
  return h(
    "section.card.panel.stack",
    { key: "history", "aria-label": "History" },
    h(
      "div.row.spread",
      null,
      h("h2", null, view.zoom ? `${moment(past[0])} to ${moment(past[1])}` : "History"),
      h(
        "div.row",
        null,
        view.zoom && h("button", { onclick: () => change({ zoom: null }) }, "Undo zoom"),
        (settings.lower ?? settings.upper) != null &&
          h(
            "label.check",
            null,
            h("input", { type: "checkbox", checked: view.fitsLimits, onchange }),
            "Show limits",
          ),
        h("div.segments", { role: "group", "aria-label": "Period" }, periods),
      ),
    ),
    error && h("p.error", { role: "alert" }, sentence(`the history cannot be read: ${error}`)),
    !value
      ? h("p.nothing.loading", null, !error && "Loading…")
      : value.failures
      ? failureCharts(detector, value, common)
      : readingCharts(detector, value, common),
  );
}

/** Long enough to show all there is, or for frequent readings the drift from its onset. @param {Detector} detector @param {number} first */
function firstPeriod(detector, first) {
  const { state } = detector, onset = seconds(projection(detector)?.details.onset);
  const last = "value" in state ? seconds(state.last_input) : now();
  const usual = "sigma" in state ? Math.max(30 * DAY, 2 * (last - onset) || 0) : Infinity;
  return Object.values(PERIODS).find((span) => span >= Math.min(last - first, usual)) ?? 400 * DAY;
}

/** @param {Json} history @returns {Span[]} */
function spansOf({ alarms, pauses }) {
  const lanes = [...new Set(alarms.map((/** @type {Json} */ each) => each.alarm))];
  const times = (/** @type {Json} */ { from, until }) => ({
    from: seconds(from),
    until: until ? seconds(until) : now(),
  });
  return [
    ...pauses.map((/** @type {Json} */ pause) => ({
      ...times(pause),
      label: "paused",
      look: "shaded",
    })),
    ...alarms.map((/** @type {Json} */ span) => (
      { ...times(span), label: span.alarm, look: span.severity, lane: lanes.indexOf(span.alarm) }
    )),
  ];
}

/** @param {Detector} detector @param {Json} history @param {Pick<Chart, "x" | "redraw">} common */
function readingCharts(detector, history, common) {
  const { name, settings, state, startBy } = detector, { compensated, forecast } = history;
  const x = history.time.map(seconds), [from, until] = common.x;
  const steps = x.slice(1).map((/** @type {number} */ at, /** @type {number} */ n) => at - x[n]);
  const usual =
    steps.sort((/** @type {number} */ a, /** @type {number} */ b) =>
      a - b
    )[Math.floor(steps.length * 0.9)];
  const gap = Math.max(5 * usual, (until - from) / 100),
    isSparse = x.length < 3 || !("sigma" in state);
  const levels = ["lower", "upper"].filter((side) => settings[side] != null)
    .map((side) => ({
      at: settings[side],
      label: `${side} limit ${number(settings[side], 6, settings.unit)}`,
    }));
  /** @type {Series[]} */
  const series = [
    {
      label: "reading",
      x,
      y: history.mean,
      low: history.low,
      high: history.high,
      gap,
      look: compensated ? "faint" : isSparse ? "points" : "",
    },
    ...compensated ? [{ label: "compensated", x, y: compensated, gap }] : [],
  ];
  const ahead = view.fitsLimits ? projected(detector) : null;
  const reach = ahead && !view.zoom ? Math.min(ahead.reach - until, 0.6 * (until - from)) : 0;
  const readings = chart({
    ...common,
    id: "readings",
    label: `The history of ${name}`,
    height: 360,
    unit: settings.unit,
    x: [from, until + Math.max(reach, 0)],
    y: view.fitsLimits
      ? undefined
      : extent([...history.low, ...history.high, ...compensated ?? []]),
    series: ahead ? [...series, ahead.series] : series,
    levels,
    moments: ahead ? [{ at: startBy, label: "start maintenance" }] : [],
    empty: "No readings in this period",
  });
  const notes = [
    "Drag across the chart to zoom. The band around the reading holds its lowest and highest values.",
    compensated &&
    "The compensated value is worked out from the stored signals with the detector's present fit, " +
      "so it may differ from what the detector saw at the time.",
  ];
  return [
    forecast && forecastChart(detector, forecast, levels),
    readings,
    h("small", null, notes.filter(Boolean).join(" ")),
  ];
}

/** Straight lines from the present level to the limit, at the three times that the alarm gives. @param {Detector} detector */
function projected(detector) {
  const ahead = projection(detector);
  if (
    !ahead || ahead.details.level == null || !Number.isFinite(ahead.soon) ||
    ahead.late <= ahead.from
  ) return null;
  const { from, soon, likely, late, details: { level, limit } } = ahead;
  const ends = [soon, likely, late].filter(Number.isFinite),
    reach = from + 1.05 * (Math.max(...ends) - from);
  const x = [from, ...ends];
  const line = (/** @type {number} */ end) =>
    x.map((at) => level + (limit - level) * Math.min((at - from) / (end - from || 1), 1));
  const look = `dashed toned ${ahead.severity}`;
  return {
    reach,
    series: {
      label: "projection, 5 to 95 %",
      x,
      y: line(likely),
      low: line(late),
      high: line(soon),
      look,
      silent: true,
    },
  };
}

/** @param {Detector} detector @param {Json} forecast @param {Chart["levels"]} levels */
function forecastChart({ name, settings, state, urgent }, forecast, levels) {
  const { past, age, time_unit: unit } = forecast, horizon = state.age + forecast.horizon;
  const look = `dashed ${urgent.length ? `toned ${urgent[0].severity}` : ""}`;
  return [
    h("h3", null, `Forecast, by age in ${unit}`),
    chart({
      id: "forecast",
      label: `The forecast of ${name}`,
      x: extent([...past.age, ...age]),
      xUnit: unit,
      unit: settings.unit,
      series: [
        { label: "inspections", x: past.age, y: past.value, look: "points" },
        {
          label: "forecast, 5 to 95 %",
          x: age,
          y: forecast.p50,
          low: forecast.p05,
          high: forecast.p95,
          look,
        },
      ],
      levels,
      moments: [{ at: horizon, label: "horizon" }],
      redraw: live.redraw,
    }),
    h("h3", null, "Inspections, by date"),
  ];
}

/** @param {Detector} detector @param {Json} history @param {Pick<Chart, "x" | "redraw">} common */
function failureCharts({ name, state }, history, common) {
  const [from, until] = common.x, end = Math.min(until, now());
  const times = history.failures.map((/** @type {Json} */ failure) => seconds(failure.time));
  const counts = times.map((/** @type {number} */ _, /** @type {number} */ n) => n + 1);
  const start = Math.max(from, seconds(history.observed_from) || from);
  const healthy = history.healthy_failures_per_hour * (end - start) / HOUR;
  const statistic = [history.statistic_before, ...history.high];
  return [
    h("h3", null, "Failures in this period"),
    chart({
      ...common,
      id: "failures",
      label: `The failures of ${name}`,
      height: 240,
      y: [0, 1.1 * Math.max(times.length, healthy || 0, 4)],
      series: [
        {
          label: "",
          x: [start, ...times, end],
          y: [0, ...counts, times.length],
          look: "steps",
          silent: true,
        },
        { label: "failures so far", x: times, y: counts, look: "points" },
        {
          label: "at the healthy rate",
          x: [start, end],
          y: [0, healthy || 0],
          look: "dashed faint",
          silent: true,
        },
      ],
    }),
    h("h3", null, "CUSUM against its threshold"),
    chart({
      ...common,
      id: "cusum",
      label: `The CUSUM of ${name}`,
      height: 240,
      series: [{
        label: "CUSUM",
        x: [start, ...history.time.map(seconds), end],
        y: [...statistic, statistic.at(-1)],
        look: "steps",
      }],
      levels: [{ at: state.threshold ?? 0, label: `threshold ${number(state.threshold, 3)}` }],
    }),
    h(
      "small",
      null,
      "Drag across a chart to zoom. The CUSUM is worked out from the stored reports with the present settings.",
    ),
  ];
}
