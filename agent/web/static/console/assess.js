// From a site's retained topics to what needs attention, in the order in which to act.

import { HOUR, moment, seconds } from "../shared/format.js";
import { live } from "./live.js";

/** @import { Json, Site } from "./live.js" */
/**
 * @typedef {object} Detector
 * @property {string} site
 * @property {string} name
 * @property {Json} state
 * @property {Json} settings Its limits and unit, where the site file is at hand.
 * @property {Json[]} alarms The worst first.
 * @property {Json[]} urgent Those of `alarms` that are not shelved.
 * @property {number} startBy When maintenance must start, or Infinity.
 */
/** @typedef {ReturnType<typeof assess>} Assessment */

export const SEVERITIES = ["critical", "major", "minor", "warning"];
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** @param {Site} site */
export function assess(site) {
  const detectors = detectorsOf(site);
  const attention = detectors.filter((d) => d.urgent.length).sort(inOrderOfAction);
  return {
    site,
    detectors,
    attention,
    silence: silence(site),
    problems: problems(site, detectors),
  };
}

/** @param {Detector} a @param {Detector} b */
export function inOrderOfAction(a, b) {
  return rank(a.urgent[0]) - rank(b.urgent[0]) || a.startBy - b.startBy || byName(a.name, b.name);
}

/** A site that cannot be heard comes after critical alarms, as anything may be wrong there. @param {Assessment} a @param {Assessment} b */
export function worstFirst(a, b) {
  const level = (/** @type {Assessment} */ { attention, silence, problems }) =>
    Math.min(rank(attention[0]?.urgent[0]), silence ? 0.5 : 9, problems.length ? 3.5 : 9);
  const startBy = (/** @type {Assessment} */ { attention }) => attention[0]?.startBy ?? Infinity;
  return level(a) - level(b) || startBy(a) - startBy(b) || byName(a.site.name, b.site.name);
}

/** The share of the way from nominal to a limit, or null. @param {Detector} detector */
export function marginUsed({ state: { value, nominal }, settings: { lower, upper } }) {
  const middle = nominal ?? (lower != null && upper != null ? (lower + upper) / 2 : null);
  if (typeof value !== "number" || middle === null || (lower ?? upper) == null) return null;
  if (value > (upper ?? Infinity) || value < (lower ?? -Infinity)) {
    const limit = value > (upper ?? Infinity) ? upper : lower;
    return Math.max(limit === middle ? 1 : (value - middle) / (limit - middle), 1);
  }
  const limit = value > middle ? upper : lower;
  return limit == null || limit === middle ? 0 : (value - middle) / (limit - middle);
}

/**
 * When the limit will be reached, from the newest alarm that says. An unknown bound is Infinity.
 * @param {Detector} detector
 */
export function projection({ alarms }) {
  const alarm = alarms.find((each) => each.details.hours_to_limit);
  if (!alarm) return null;
  const { details } = alarm, from = seconds(details.updated ?? alarm.time);
  const [soon, likely, late] = ["p05", "p50", "p95"]
    .map((key) => from + (details.hours_to_limit[key] ?? Infinity) * HOUR);
  return { from, soon, likely, late, details, severity: alarm.severity };
}

/** @param {unknown} value @returns {any[]} */
export function listOf(value) {
  return Array.isArray(value) ? value : [];
}

/** @param {Json | undefined} alarm */
function rank(alarm) {
  return alarm ? SEVERITIES.indexOf(alarm.severity) : SEVERITIES.length;
}

/** @param {Site} site @returns {Detector[]} */
function detectorsOf(site) {
  /** @type {Map<string, Json>} */
  const settings = new Map(
    site.name === live.about?.site ? Object.entries(live.about.settings) : [],
  );
  /** @type {Map<string, Json[]>} */
  const alarms = new Map([...site.state.keys()].map((name) => [name, []]));
  for (const [name, { each }] of settings) if (!each) alarms.set(name, []);
  for (const alarm of site.alarms.values()) {
    if (alarm.id) alarms.set(alarm.detector, [...alarms.get(alarm.detector) ?? [], alarm]);
  }
  return [...alarms].sort(([a], [b]) => byName(a, b)).map(([name, heard]) => {
    const state = site.state.get(name) ?? {};
    const all = [...heard, ...unheardAlarms(name, state, heard)].sort((a, b) => rank(a) - rank(b));
    const deadlines = all.map(({ details }) =>
      seconds(details.start_maintenance_by ?? details.safe_until)
    );
    return {
      site: site.name,
      name,
      state,
      settings: settingsOf(name, settings),
      alarms: all,
      urgent: all.filter((alarm) => alarm.state !== "shelved"),
      startBy: Math.min(...deadlines.filter(Number.isFinite)),
    };
  });
}

/** An instance, such as `power.tx1`, has the settings of `power`. @param {string} name @param {Map<string, Json>} settings @returns {Json} */
function settingsOf(name, settings) {
  const stem = name.slice(0, Math.max(name.lastIndexOf("."), 0));
  return settings.get(name) ?? (stem ? settingsOf(stem, settings) : {});
}

/** Those that the state names, though their own message has not come. @param {string} name @param {Json} state @param {Json[]} heard */
function unheardAlarms(name, state, heard) {
  return listOf(state.alarms).filter((alarm) => !heard.some((each) => each.alarm === alarm))
    .map((alarm) => ({
      alarm: String(alarm),
      state: state.shelved?.[alarm] ? "shelved" : "raised",
      severity: live.about?.kinds[state.kind]?.alarms[alarm] ?? "warning",
      text: `${name} has the alarm ${alarm}, but the broker has not passed on its text`,
      details: {},
    }));
}

/** Why what is shown of the site may be out of date, or null. @param {Site} site */
function silence(site) {
  const health = site.health.get("");
  if (site.bridge.get("") === 0 && live.about?.fleet) {
    return {
      title: "The link to the site is down",
      cure: "Check the network and the site's broker.",
    };
  }
  const cure = "Check it at the site with systemctl status navaid-agent.";
  if (health?.status === "down") {
    return {
      title: "The agent is down",
      cure: `It has stopped or lost the broker, so no alarm can be raised. ${cure}`,
    };
  }
  if (health?.status !== "up" && health?.status !== "degraded") {
    return {
      title: "No word from the agent",
      cure: `It may not be running, or the console's login may not read its topics. ${cure}`,
    };
  }
  if (!site.overdue.get("")) return null;
  return {
    title: "The agent's health is overdue",
    cure: `Its last is from ${
      moment(seconds(health.time))
    } UTC, unless its clock is wrong. ${cure}`,
  };
}

/** @param {Site} site @param {Detector[]} detectors @returns {{about: string, text: string, detector?: Detector}[]} */
function problems(site, detectors) {
  const found = [];
  for (const [process, health] of site.health) {
    const about = process || "agent", cure = `see systemctl status navaid-${about}`;
    found.push(...listOf(health.problems).map((text) => ({ about, text: String(text) })));
    if (health.status === "degraded" && !listOf(health.problems).length) {
      found.push({ about, text: `it is degraded; ${cure}` });
    }
    if (process && health.status === "down") found.push({ about, text: `it is down; ${cure}` });
    else if (process && site.overdue.get(process)) {
      found.push({ about, text: `its health is overdue; ${cure}` });
    }
  }
  for (const part of /** @type {const} */ (["health", "state", "alarms"])) {
    for (const [name, { unreadable }] of site[part]) {
      if (unreadable === undefined) continue;
      const text = `this topic holds “${unreadable}”, which the agent did not write; ` +
        "empty it, and check who may write there";
      found.push({ about: `${part}/${name}`, text });
    }
  }
  for (const detector of detectors) {
    const texts = listOf(detector.state.warnings).map(String);
    found.push(...texts.map((text) => ({ about: detector.name, text, detector })));
  }
  return found;
}
