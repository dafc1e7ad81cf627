// The log of events, with who did what.

import { path } from "../shared/api.js";
import { select } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { moment, seconds, sentence } from "../shared/format.js";
import { detectorLink } from "./links.js";
import { fetched, live } from "./live.js";
import { alarmBadge, headline, plainBadge, searchBox } from "./parts.js";

/** @import { Json } from "./live.js" */

const PAGE = 100, MOST = 10000;
const filter = { text: "", detector: "", show: "", limit: PAGE };
/** @type {Record<string, string>} */
const SIGNS = { paused: "paused", resumed: "paused", shelved: "shelved", unshelved: "shelved" };

/** @param {string} site Empty for the whole fleet. @param {string[]} detectors */
export function logPage(site, detectors) {
  const choice = (
    /** @type {"detector" | "show"} */ key,
    /** @type {string} */ label,
    /** @type {Record<string, string>} */ options,
  ) => {
    const onchange = (
      /** @type {any} */ event,
    ) => (filter[key] = event.target.value, live.redraw());
    return select({ "aria-label": label, value: filter[key], onchange }, options);
  };
  const names = {
    "": "All detectors",
    ...Object.fromEntries(detectors.map((name) => [name, name])),
  };
  const source = site
    ? "Alarms, and who did what · times in UTC"
    : "Only the events heard since this console started. The whole log is at each site.";
  const showMore = () => (filter.limit = Math.min(3 * filter.limit, MOST), live.redraw());
  return [
    headline("learning", "Log", source),
    h(
      "div.row.filters",
      { role: "search" },
      searchBox("Find words, or a name", filter),
      site && choice("detector", "Detector", names),
      choice("show", "Kind of entry", {
        "": "Alarms and actions",
        alarms: "Alarms only",
        actions: "Actions only",
      }),
    ),
    eventTable(site, filter, filter.limit < MOST ? showMore : undefined),
  ];
}

/** @param {string} site @param {Record<string, any>} query @param {() => void} [showMore] */
export function eventTable(site, query, showMore) {
  const address = `${site && path`sites/${site}/`}events?${new URLSearchParams(query)}`;
  const { value, error } = fetched("events", address, { version: live.logRevision, maxAge: 10 });
  const titles = ["Time", "Detector", "Change", "What happened", "Who"];
  const nothing = error
    ? sentence(error)
    : !value
    ? "Loading…"
    : !value.events.length && "There is no such entry.";
  return h(
    "div.card",
    null,
    h(
      "table.events",
      null,
      h("thead", null, h("tr", null, titles.map((title) => h("th", { scope: "col" }, title)))),
      h("tbody", null, value?.events.map((/** @type {Json} */ event) => row(event, !site))),
    ),
    nothing && h("p.nothing", null, nothing),
    value?.more && showMore &&
      h("p.nothing", null, h("button", { onclick: showMore }, "Show earlier entries")),
  );
}

/** @param {Json} event @param {boolean} withSite */
function row({ id, site, detector, alarm, state, severity, time, text, details }, withSite) {
  const change = { reset: "reset", dismiss: `${alarm} dismissed` }[String(details.command)] ??
    `${alarm ?? ""} ${state}`;
  return h(
    "tr",
    { key: id },
    h("td.when.muted", null, moment(seconds(time))),
    h(
      "th",
      { scope: "row" },
      h("a", { href: detectorLink({ site, name: detector }) }, withSite && `${site} / `, detector),
    ),
    h(
      "td.state",
      null,
      state === "raised" ? alarmBadge(severity, change) : plainBadge(SIGNS[state] ?? "ok", change),
    ),
    h("td.first", null, text),
    h("td.who", null, String(details.who ?? "")),
  );
}
