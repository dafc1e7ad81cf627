// Every site at a broker, the worst first.

import { h } from "../shared/dom.js";
import { count, sentence } from "../shared/format.js";
import { SEVERITIES, worstFirst } from "./assess.js";
import { siteLink } from "./links.js";
import {
  alarmBadge,
  bridgeNote,
  fromNow,
  headline,
  plainBadge,
  searchBox,
  section,
} from "./parts.js";

/** @import { Assessment } from "./assess.js" */

const filter = { text: "" };

/** @param {Assessment[]} sites @param {boolean} isCurrent */
export function fleetPage(sites, isCurrent) {
  const sorted = sites.toSorted(worstFirst), wanted = filter.text.toLowerCase();
  const shown = sorted.filter(({ site }) => site.name.toLowerCase().includes(wanted));
  const silent = sites.filter((each) => each.silence).length;
  const summary = [
    count(sites.length, "site"),
    silent && `${silent} out of contact`,
    "times in UTC",
  ];
  const titles = ["Site", "State", "What comes first", "Start maintenance", "Detectors"];
  const table = h(
    "table.sites",
    null,
    h("thead", null, h("tr", null, titles.map((title) => h("th", { scope: "col" }, title)))),
    h("tbody", null, shown.map(row)),
  );
  const nothing = sites.length
    ? "No site has that name."
    : "Check the sites' bridges, and that this login may read their topics.";
  return [
    headline(...verdict(sorted, isCurrent), summary.filter(Boolean).join(" · ")),
    bridgeNote(),
    section(
      "Sites",
      h("div.card", null, table, !shown.length && h("p.nothing", null, nothing)),
      searchBox("Find a site", filter),
    ),
  ];
}

/** @param {Assessment[]} sorted @param {boolean} isCurrent @returns {[string, string]} */
function verdict(sorted, isCurrent) {
  if (!isCurrent) return ["unknown", "The present state is unknown"];
  if (!sorted.length) return ["unknown", "No site has reported to this broker"];
  const troubled = sorted.filter((each) =>
    each.silence || each.attention.length || each.problems.length
  );
  if (!troubled.length) return ["ok", "All is well"];
  const [{ attention, silence }] = troubled, verb = troubled.length === 1 ? "needs" : "need";
  const sign = attention[0]?.urgent[0].severity ?? (silence ? "unknown" : "info");
  return [sign, `${count(troubled.length, "site")} ${verb} attention`];
}

/** @param {Assessment} assessment */
function row({ site, detectors, attention, problems, silence }) {
  const alarms = attention.flatMap((detector) => detector.urgent);
  const startBy = Math.min(...attention.map((detector) => detector.startBy));
  const tally = (/** @type {string} */ sign, /** @type {(state: any) => unknown} */ applies) => {
    const amount = detectors.filter(({ state }) => applies(state)).length;
    return amount > 0 && plainBadge(sign, `${amount} ${sign}`);
  };
  const badges = [
    silence && h("span.badge.silent", null, "out of contact"),
    ...SEVERITIES.map((severity) => {
      const amount = alarms.filter((alarm) => alarm.severity === severity).length;
      return amount > 0 && alarmBadge(severity, `${amount} ${severity}`);
    }),
    problems.length > 0 && plainBadge("info", count(problems.length, "problem")),
    tally("paused", (state) => state.paused),
    tally("shelved", (state) => Object.keys(state.shelved ?? {}).length),
    tally("learning", (state) => state.phase === "learning"),
  ].filter(Boolean);
  const first = alarms[0]?.text ?? (problems[0] && `${problems[0].about}: ${problems[0].text}`);
  return h(
    "tr",
    { key: site.name },
    h("th", { scope: "row" }, h("a", { href: siteLink(site.name) }, site.name)),
    h("td.state", null, h("div.row", null, badges.length ? badges : plainBadge("ok", "normal"))),
    h("td.first", null, silence && h("b", null, `${sentence(silence.title)} `), first),
    h("td.due", null, Number.isFinite(startBy) && fromNow(startBy)),
    h("td.size.muted", null, detectors.length),
  );
}
