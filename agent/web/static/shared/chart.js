// A chart in SVG, with the values under the pointer and zoom, by mouse, touch or keyboard.

import { h } from "./dom.js";
import { moment, number } from "./format.js";
import { extent, linear, numberTicks, timeTicks } from "./scales.js";

/** @import { Range } from "./scales.js" */
/**
 * @typedef {object} Series A line, or with `low` and `high` a band, or both.
 * @property {string} label
 * @property {number[]} x
 * @property {number[]} [y]
 * @property {number[]} [low]
 * @property {number[]} [high]
 * @property {string} [look] Classes of chart.css, such as `faint`, `dashed`, `steps` or `points`.
 * @property {number} [gap] The line is broken where points are further apart than this.
 * @property {boolean} [silent] It has no values under the pointer.
 */
/** @typedef {{from: number, until: number, label: string, look: string, lane?: number}} Span */
/**
 * @typedef {object} Chart
 * @property {string} id
 * @property {string} label What a screen reader calls it.
 * @property {Range} x
 * @property {Range} [y]
 * @property {string} [xUnit] Without it, x is a time.
 * @property {string} [unit]
 * @property {number} [height]
 * @property {Series[]} series
 * @property {{at: number, label: string}[]} [levels] Horizontal lines, such as limits.
 * @property {{at: number, label: string}[]} [moments] Vertical lines.
 * @property {Span[]} [spans] With a lane, a bar above the plot; without, a shaded area.
 * @property {string} [empty] What it says when there is nothing to draw.
 * @property {(range: Range) => void} [onzoom]
 * @property {() => void} redraw
 */

const LANE_PIXELS = 17, LEAST_DRAG_PIXELS = 8;
/** @type {Map<string, {width: number, cursor: number | null, dragFrom: number | null}>} */
const states = new Map();

/** @param {Chart} spec */
export function chart(spec) {
  const state = states.get(spec.id) ?? { width: 600, cursor: null, dragFrom: null };
  states.set(spec.id, state);
  const { series, levels = [], spans = [], height = 300 } = spec, { width } = state;
  const isShown = (/** @type {number} */ at) => spec.x[0] <= at && at <= spec.x[1];
  const range = spec.y ?? extent([
    ...series.flatMap((s) => [s.y, s.low, s.high].flatMap((values) => values ?? [])),
    ...levels.map((level) => level.at),
  ]);
  const ticks = numberTicks(range, height / 50);
  const lanes = Math.max(0, ...spans.map((span) => (span.lane ?? -1) + 1));
  const left = 14 + 6.6 * Math.max(3, ...ticks.map((tick) => tick.label.length));
  const right = width - 8, top = 8 + lanes * LANE_PIXELS, bottom = height - 24;
  const x = linear(spec.x, [left, right]), y = linear(range, [bottom, top]);
  const within = (/** @type {number} */ at) => Math.min(Math.max(x(at), left), right);
  const xTicks = (spec.xUnit === undefined ? timeTicks : numberTicks)(spec.x, (right - left) / 72);
  const area = { x: left, y: top, width: Math.max(right - left, 0), height: bottom - top };
  const picked = state.cursor !== null && isShown(state.cursor) ? pick(spec, state.cursor) : null;

  const picture = h(
    "svg",
    {
      width: "100%",
      height,
      role: "application",
      tabindex: 0,
      "aria-label": `${spec.label}. The arrow keys read its values` +
        (spec.onzoom ? ", and + and − zoom." : "."),
      ...handlers(spec, state, linear([left, right], spec.x), right - left),
    },
    // A little larger than the plot, so that a point on its edge is whole.
    h(
      "clipPath",
      { id: `${spec.id}-area` },
      h("rect", { x: left - 3, y: top - 3, width: area.width + 6, height: area.height + 6 }),
    ),
    ticks.map(({ at, label }) => [
      h("line.grid", { x1: left, x2: right, y1: y(at), y2: y(at) }),
      h("text.tick", { x: left - 8, y: y(at) + 4, "text-anchor": "end" }, label),
    ]),
    xTicks.filter(({ at }) => x(at) < right - 14).map(({ at, label }) => [
      h("line.axis", { x1: x(at), x2: x(at), y1: bottom, y2: bottom + 4 }),
      h("text.tick", { x: x(at), y: height - 6, "text-anchor": "middle" }, label),
    ]),
    h("line.axis", { x1: left, x2: right, y1: bottom, y2: bottom }),
    spans.map((span) => drawSpan(span, within(span.from), within(span.until), area)),
    h("g", { "clip-path": `url(#${spec.id}-area)` }, series.map((s) => drawSeries(s, x, y))),
    levels.filter(({ at }) => range[0] <= at && at <= range[1]).map(({ at, label }) => [
      h("line.level", { x1: left, x2: right, y1: y(at), y2: y(at) }),
      h("text.note", { x: left + 6, y: y(at) - 5 }, label),
    ]),
    (spec.moments ?? []).filter(({ at }) => isShown(at)).map(({ at, label }, n) => [
      h("line.moment", { x1: x(at), x2: x(at), y1: top, y2: bottom }),
      h(
        "text.note",
        x(at) > right - 7 * label.length
          ? { x: x(at) - 5, y: bottom - 50 - 16 * n, "text-anchor": "end" }
          : { x: x(at) + 5, y: bottom - 50 - 16 * n },
        label,
      ),
    ]),
    !series.some((s) => s.x.length) &&
      h(
        "text.empty",
        { x: (left + right) / 2, y: height / 2, "text-anchor": "middle" },
        spec.empty,
      ),
    state.dragFrom !== null && state.cursor !== null && h("rect.selection", {
      ...area,
      x: within(Math.min(state.dragFrom, state.cursor)),
      width: Math.abs(within(state.dragFrom) - within(state.cursor)),
    }),
    picked && [
      h("line.cursor", { x1: x(picked.at), x2: x(picked.at), y1: top, y2: bottom }),
      picked.rows.map(({ value }) =>
        value !== undefined && h("circle.picked", { cx: x(picked.at), cy: y(value), r: 3.5 })
      ),
    ],
  );
  const mounted = (/** @type {HTMLElement} */ element) =>
    new ResizeObserver(() => {
      if (!element.clientWidth || element.clientWidth === state.width) return;
      state.width = element.clientWidth;
      spec.redraw();
    }).observe(element);
  const side = picked && x(picked.at) > width / 2 ? "left" : "right";
  return h(
    "div.chart",
    { key: spec.id, mounted },
    picture,
    h("div.readout", { class: side, role: "status" }, picked && readout(spec, picked)),
    h("ul.legend", null, series.filter((s) => s.label && s.x.length).map(legendEntry)),
  );
}

/** @param {Span} span @param {number} from @param {number} until @param {Record<string, number>} area */
function drawSpan({ lane, look, label }, from, until, area) {
  const width = Math.max(until - from, 3), top = lane === undefined ? area.y : lane * LANE_PIXELS;
  return h(
    "g.span",
    { class: look },
    h("rect", { x: from, width, y: top, height: lane === undefined ? area.height : 14, rx: 2 }),
    width > 6.5 * label.length + 8
      ? h("text", { x: from + 5, y: top + 11 }, label)
      : lane !== undefined && from > area.x + 7 * label.length &&
        h("text.beside", { x: from - 5, y: top + 11, "text-anchor": "end" }, label),
  );
}

/** @param {Series} series @param {(x: number) => number} x @param {(y: number) => number} y */
function drawSeries({ x: xs, y: ys, low, high, look = "", gap = Infinity }, x, y) {
  /** @type {number[][]} */
  const runs = [];
  xs.forEach((at, n) => {
    if (!n || at - xs[n - 1] > gap || look.includes("points")) runs.push([]);
    runs[runs.length - 1].push(n);
  });
  const point = (/** @type {number} */ n, /** @type {number} */ value) =>
    `${x(xs[n]).toFixed(1)},${y(value).toFixed(1)}`;
  const line = (/** @type {number[]} */ run, /** @type {number[]} */ values) =>
    run.map((n, k) =>
      (k && look.includes("steps") ? `${point(n, values[n - 1])} ` : "") + point(n, values[n])
    ).join(" ");
  return h(
    "g.series",
    { class: look },
    low && high && h("path.band", {
      d: runs.map((run) => `M${line(run, high)} ${line(run.toReversed(), low)}Z`).join(""),
    }),
    ys && h("path.line", { d: runs.map((run) => `M${line(run, ys)}h0`).join("") }),
  );
}

/** @param {Series} series */
function legendEntry({ label, look = "", y, low }) {
  const sample = h(
    "g.series",
    { class: look },
    low && h("path.band", { d: "M1,1H21V11H1Z" }),
    y && h("path.line", { d: look.includes("points") ? "M11,6h0" : "M1,6H21" }),
  );
  return h("li", null, h("svg", { width: 22, height: 12, "aria-hidden": "true" }, sample), label);
}

/** The point nearest to `cursor`, with the value there of each series that has one. @param {Chart} spec @param {number} cursor */
function pick(spec, cursor) {
  const series = spec.series.filter((s) => !s.silent), places = series.flatMap((s) => s.x);
  if (!places.length) return null;
  const at = places.reduce((a, b) => Math.abs(b - cursor) < Math.abs(a - cursor) ? b : a);
  const rows = series.flatMap(({ label, x, y, low, high }) => {
    const n = x.lastIndexOf(at);
    return n < 0 ? [] : [{ label, value: y?.[n], low: low?.[n], high: high?.[n] }];
  });
  return { at, rows };
}

/** @param {Chart} spec @param {NonNullable<ReturnType<typeof pick>>} picked */
function readout({ xUnit, unit, spans = [] }, { at, rows }) {
  return [
    h("strong", null, xUnit === undefined ? `${moment(at)} UTC` : number(at, 4, xUnit)),
    rows.map(({ label, value, low, high }) =>
      h(
        "div",
        null,
        `${label}: `,
        value !== undefined && h("b", null, number(value, 5, unit)),
        low !== high && ` (${number(low, 5)} to ${number(high, 5)})`,
      )
    ),
    spans.filter((span) => span.from <= at && at <= span.until).map((s) => h("div", null, s.label)),
  ];
}

/**
 * @param {Chart} spec
 * @param {{cursor: number | null, dragFrom: number | null}} state
 * @param {(pixels: number) => number} toValue
 * @param {number} pixels The width of the plot.
 */
function handlers({ x: [low, high], series, onzoom, redraw }, state, toValue, pixels) {
  const under = (/** @type {any} */ event) => {
    const at = toValue(event.clientX - event.currentTarget.getBoundingClientRect().left);
    return Math.min(Math.max(at, low), high);
  };
  const set = (/** @type {Partial<typeof state>} */ change) => {
    Object.assign(state, change);
    redraw();
  };
  const zoom = (/** @type {number} */ factor) => {
    const at = state.cursor ?? (low + high) / 2;
    onzoom?.([at - (at - low) * factor, at + (high - at) * factor]);
  };
  const step = (/** @type {number} */ by) => {
    const all = new Set(series.flatMap((s) => s.silent ? [] : s.x));
    const places = [...all].filter((at) => low <= at && at <= high).sort((a, b) => a - b);
    const from = places.findIndex((at) => at >= (state.cursor ?? Infinity));
    const to = Math.min(Math.max((from < 0 ? places.length : from) + by, 0), places.length - 1);
    set({ cursor: places[to] ?? null });
  };
  return {
    onpointerdown(/** @type {any} */ event) {
      event.currentTarget.setPointerCapture(event.pointerId);
      set({ cursor: under(event), dragFrom: onzoom && !event.button ? under(event) : null });
    },
    onpointermove: (/** @type {PointerEvent} */ event) => set({ cursor: under(event) }),
    onpointerup(/** @type {PointerEvent} */ event) {
      const from = state.dragFrom, to = under(event);
      set({ dragFrom: null });
      if (from !== null && Math.abs(to - from) / (high - low) * pixels > LEAST_DRAG_PIXELS) {
        onzoom?.([Math.min(from, to), Math.max(from, to)]);
      }
    },
    onpointerleave(/** @type {PointerEvent} */ event) {
      if (event.pointerType === "mouse") set({ cursor: null });
    },
    onpointercancel: () => set({ cursor: null, dragFrom: null }),
    onblur: () => set({ cursor: null }),
    onkeydown(/** @type {KeyboardEvent} */ event) {
      const stride = event.shiftKey ? 20 : 1;
      const action = {
        ArrowLeft: () => step(-stride),
        ArrowRight: () => step(stride),
        Home: () => step(-Infinity),
        End: () => step(Infinity),
        "+": () => zoom(0.5),
        "=": () => zoom(0.5),
        "-": () => zoom(2),
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    },
  };
}
