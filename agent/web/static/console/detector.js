// The page of one detector.

import { path } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { duration, HOUR, moment, number, seconds, sentence } from "../shared/format.js";
import { icon } from "../shared/icons.js";
import { marginUsed } from "./assess.js";
import { alarmButtons, commandButton } from "./commands.js";
import { historyCard } from "./history.js";
import { fetched, live } from "./live.js";
import { eventTable } from "./log.js";
import {
  alarmCard,
  bridgeNote,
  conditions,
  headline,
  holdList,
  problemList,
  section,
} from "./parts.js";

/** @import { Assessment, Detector } from "./assess.js" */

/** @param {Assessment} assessment @param {Detector} detector @param {boolean} isCurrent */
export function detectorPage({ problems }, detector, isCurrent) {
  const { site, name, state, settings, alarms } = detector, isLocal = site === live.about?.site;
  const doing = conditions(detector), kind = String(state.kind ?? settings.kind).replace("_", " ");
  const summary =
    `${isCurrent ? "Now" : "Last known"}: ${doing.map(([, text]) => text).join(", ")} · ` +
    `${kind} detector${settings.topic ? ` on ${settings.topic}` : ""}`;
  const buttons = [
    alarmButtons(detector),
    !state.paused && commandButton("pause", detector),
    commandButton("reset", detector),
    isLocal &&
    h(
      "a.button",
      { href: path`api/sites/${site}/detectors/${name}/inputs.csv`, download: true },
      icon("download"),
      "CSV",
    ),
  ];
  return [
    headline(isCurrent ? doing[0][0] : "unknown", name, summary, buttons),
    live.about?.fleet && bridgeNote(),
    alarms.length > 0 && h("ul", { key: "alarms" }, alarmCard(detector, { named: false })),
    problemList(problems.filter((problem) => problem.detector === detector)),
    holdList([detector], false),
    isLocal && historyCard(detector),
    h(
      "div.columns",
      { key: "facts" },
      figures(detector),
      isLocal && promise(detector),
      falseAlarms(detector),
    ),
    section(
      "Latest events",
      eventTable(site, { detector: name, limit: 10 }),
      h("a", { href: "#/log" }, "The whole log"),
    ),
  ];
}

/** @param {string} title @param {import("../shared/dom.js").Child[]} content */
function panel(title, ...content) {
  return h("section.card.panel.stack", { "aria-label": title }, h("h2", null, title), content);
}

/** @param {Record<string, string | false | null | undefined>} pairs */
function definitions(pairs) {
  const known = Object.entries(pairs).filter(([, value]) => value && value !== "–");
  return h(
    "dl",
    null,
    known.map(([term, value]) => h("div", null, h("dt", null, term), h("dd", null, String(value)))),
  );
}

/** @param {Detector} detector */
function figures(detector) {
  const { state, settings: { unit } } = detector,
    used = marginUsed(detector),
    life = state.remaining_life;
  const against = state.threshold != null && state.statistic != null &&
    `${number(state.statistic, 3)}, threshold ${number(state.threshold, 3)}`;
  return panel(
    "Figures",
    definitions({
      "Value": number(state.value, 5, unit),
      "Compensated": number(state.compensated, 5, unit),
      "Nominal": number(state.nominal, 5, unit),
      "Margin used": used !== null && `${Math.round(100 * used)} %`,
      "Noise (σ)": number(state.sigma, 2, unit),
      "Age": number(state.age, 5, state.time_unit),
      "Life left, at least": life && number(life.p05, 3, state.time_unit),
      "Life left, probably": life && number(life.p50, 3, state.time_unit),
      [life ? "Chance to stay within limits" : "Statistic"]: against,
      "Units down": number(state.units_down),
      "Inputs": number(state.inputs, 12),
      "Last input": moment(seconds(state.last_input)),
    }),
    state.compensation?.text && h("small", null, `Compensation for ${state.compensation.text}.`),
  );
}

/** @param {Detector} detector */
function promise({ site, name, settings }) {
  const address = path`sites/${site}/detectors/${name}/promise`;
  const { value, error } = fetched("promise", address, { version: settings, maxAge: Infinity });
  const texts = [...value?.sentences ?? [], ...(value?.warnings ?? []).map(sentence)];
  return panel(
    "What it promises",
    h("ul.sentences", null, texts.map((text) => h("li", null, text))),
    error && h("p.error", null, sentence(error)),
  );
}

/** @param {Detector} detector */
function falseAlarms({ state: { false_alarms: tally } }) {
  return tally && panel(
    "False alarms",
    h(
      "div.figure",
      null,
      h("strong", null, `${tally.ended + tally.dismissed} at most`),
      h(
        "small",
        null,
        tally.budget == null
          ? "with no budget set"
          : `against a budget of ${number(tally.budget, 2)}`,
      ),
    ),
    definitions({
      "Ended by themselves": `${tally.ended}`,
      "Dismissed": `${tally.dismissed}`,
      "Time armed": duration(tally.armed_hours * HOUR),
    }),
    h(
      "small",
      null,
      "The budget is the number to expect in the time armed. An alarm that ended by itself may have been real.",
    ),
  );
}
