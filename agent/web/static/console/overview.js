// The page of one site: what needs attention, and then every detector.

import { path } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { count, duration, moment, number, seconds, sentence } from "../shared/format.js";
import { listOf, marginUsed } from "./assess.js";
import { commandButton } from "./commands.js";
import { detectorLink } from "./links.js";
import { fetched, live, now } from "./live.js";
import {
  alarmCard,
  bridgeNote,
  conditionBadge,
  conditions,
  headline,
  holdList,
  problemList,
  searchBox,
  section,
  shortened,
} from "./parts.js";

/** @import { Assessment, Detector } from "./assess.js" */
/** @import { View } from "../shared/dom.js" */

const filter = { text: "" };
/** Rows are built again only when what they show has changed. @type {Map<string, [string, View]>} */
const rows = new Map();

/** @param {Assessment} assessment @param {boolean} isCurrent */
export function overviewPage(assessment, isCurrent) {
  const { site, detectors, attention, problems } = assessment;
  const summary = [site.name, count(detectors.length, "detector"), "times in UTC"].join(" · ");
  return [
    headline(
      ...verdict(assessment, isCurrent),
      summary,
      commandButton("pause", { site: site.name }, { label: "Pause the site" }),
    ),
    live.about?.fleet && bridgeNote(),
    attention.length > 0 &&
    section(
      "Needs attention",
      h("ol.stack", null, shortened("attention", attention, (d) => alarmCard(d))),
    ),
    problemList(problems),
    holdList(detectors, true),
    section(
      "Detectors",
      detectorTable(site.name, detectors),
      detectors.length > 8 && searchBox("Find a detector", filter),
    ),
    agentFacts(site.health.get("") ?? {}),
  ];
}

/** @param {Assessment} assessment @param {boolean} isCurrent @returns {[string, string]} */
function verdict({ attention, problems, detectors }, isCurrent) {
  if (!isCurrent) return ["unknown", "The present state is unknown"];
  if (attention.length) {
    const verb = attention.length === 1 ? "needs" : "need";
    return [
      attention[0].urgent[0].severity,
      `${count(attention.length, "detector")} ${verb} attention`,
    ];
  }
  if (problems.length) return ["info", `No alarms, but ${count(problems.length, "warning")}`];
  if (detectors.some((d) => d.alarms.length)) return ["shelved", "No alarms but those shelved"];
  const paused = detectors.filter((d) => d.state.paused).length;
  return paused
    ? ["paused", `No alarms, with ${count(paused, "detector")} paused`]
    : ["ok", "All is well"];
}

/** @param {string} site @param {Detector[]} detectors */
function detectorTable(site, detectors) {
  const isLocal = site === live.about?.site, wanted = filter.text.toLowerCase();
  const isNew = detectors.reduce((sum, d) => sum + Math.min(d.state.inputs ?? 0, 3), 0);
  const lines = isLocal &&
    fetched("sparklines", path`sites/${site}/sparklines`, { maxAge: 30, version: isNew }).value;
  const shown = detectors.filter((d) =>
    detectors.length <= 8 || d.name.toLowerCase().includes(wanted)
  );
  const titles = [
    "Detector",
    "State",
    "Value",
    isLocal && "Recent readings",
    "Margin used",
    "Last input",
  ];
  return h(
    "div.card",
    null,
    h(
      "table.detectors",
      { class: !isLocal && "remote" },
      h(
        "thead",
        null,
        h("tr", null, titles.map((title) => title && h("th", { scope: "col" }, title))),
      ),
      h(
        "tbody",
        null,
        shown.map((d) => row(d, isLocal, lines && Object.hasOwn(lines, d.name) && lines[d.name])),
      ),
    ),
    !shown.length &&
      h(
        "p.nothing",
        null,
        detectors.length ? "No detector has that name." : "No detector has reported.",
      ),
  );
}

/** @param {Detector} detector @param {boolean} isLocal @param {any} line */
function row(detector, isLocal, line) {
  const { name, state, settings, urgent } = detector, age = now() - seconds(state.last_input);
  const isCounting = "intervals" in state;
  const used = isCounting ? state.statistic / state.threshold : marginUsed(detector);
  const cells = {
    link: detectorLink(detector),
    kind: String(state.kind ?? settings.kind ?? "").replace("_", " "),
    conditions: conditions(detector),
    value: isCounting
      ? count(Number(state.intervals), "failure")
      : number(state.value, 4, settings.unit),
    percent: used === null || !Number.isFinite(used) ? null : Math.round(100 * used),
    room: roomLeft(detector),
    age: Number.isNaN(age) ? "–" : age < 60 ? "just now" : `${duration(age)} ago`,
    tone: urgent[0]?.severity,
    line,
  };
  const signature = JSON.stringify(cells), before = rows.get(name);
  if (before?.[0] === signature) return before[1];
  const view = h(
    "tr",
    { key: name, class: cells.tone },
    h("th", { scope: "row" }, h("a", { href: cells.link }, name), h("small", null, cells.kind)),
    h("td.state", null, h("div.row", null, cells.conditions.map(conditionBadge))),
    h("td.value", null, cells.value),
    isLocal && h("td.course", null, line && sparkline(line)),
    h("td.margin", null, cells.percent === null ? cells.room : meter(cells.percent, isCounting)),
    h("td.age.muted", null, cells.age),
  );
  rows.set(name, [signature, view]);
  return view;
}

/** In place of the margin used, where one limit and no nominal value give no share. @param {Detector} detector */
function roomLeft({ state: { value }, settings: { lower, upper, unit } }) {
  const room = Math.min((upper ?? Infinity) - value, value - (lower ?? -Infinity));
  if (typeof value !== "number" || !Number.isFinite(room)) return null;
  return `${number(Math.abs(room), 3, unit)} ${room < 0 ? "beyond" : "to"} the limit`;
}

/** @param {{low: number[], high: number[], lower?: number, upper?: number}} line */
function sparkline({ low, high, lower, upper }) {
  const last = Math.max(low.length - 1, 1);
  const points = (/** @type {number[]} */ values) =>
    values.map((v, n) => `${(100 * n / last).toFixed(1)},${100 - v}`);
  const limits = [lower, upper].map((at) => at === undefined ? "" : `M0,${100 - at}H100`).join("");
  return h(
    "svg.sparkline",
    { viewBox: "0 -4 100 108", preserveAspectRatio: "none", "aria-hidden": "true" },
    h("path.limits", { d: limits }),
    h("path.range", { d: `M${points(high).join(" ")} ${points(low).reverse().join(" ")}Z` }),
  );
}

/** @param {number} percent @param {boolean} isOfThreshold */
function meter(percent, isOfThreshold) {
  return h(
    "div.meter",
    {
      title: isOfThreshold
        ? "The statistic as a share of its threshold"
        : "The share of the way from nominal to the limit",
    },
    h(
      "svg",
      { height: 6, "aria-hidden": "true" },
      h("rect.used", { width: `${Math.min(Math.max(percent, 0), 100)}%`, height: 6 }),
    ),
    `${percent}\u00a0%`,
  );
}

/** @param {Record<string, any>} health */
function agentFacts({ version, started, messages, store_bytes, incidents, last_rejected }) {
  if (!version) return null;
  const counts = Object.entries(messages ?? {}).filter(([name, n]) => n || name === "received")
    .map(([name, n]) => `${number(n, 12)} ${name.replace("_", " ")}`).join(", ");
  const notes = [
    ...listOf(incidents).map(({ time, text }) => [time, sentence(String(text))]),
    ...listOf(last_rejected).map((
      { time, topic, payload, why },
    ) => [time, `Rejected “${payload}” on ${topic}: ${why}`]),
  ].sort(([a], [b]) => seconds(b) - seconds(a));
  const facts =
    `Agent ${version}, running since ${moment(seconds(started))} · messages: ${counts} · ` +
    `store ${number(store_bytes / 1e6, 2, "MB")}`;
  return h(
    "div.stack.facts",
    null,
    h("small", null, facts),
    notes.length > 0 && h(
      "details",
      null,
      h("summary", null, `Incidents and rejected messages (${notes.length})`),
      h(
        "ul.card.notes",
        null,
        notes.map(([time, text]) =>
          h("li", null, h("small", null, moment(seconds(time))), h("p", null, text))
        ),
      ),
    ),
  );
}
