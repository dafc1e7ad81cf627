// The pieces that several pages show: badges, alarm cards, problems, shelves and pauses.

import { h } from "../shared/dom.js";
import { duration, HOUR, moment, number, seconds, sentence } from "../shared/format.js";
import { icon } from "../shared/icons.js";
import { listOf, projection } from "./assess.js";
import { alarmButtons, commandButton } from "./commands.js";
import { detectorLink } from "./links.js";
import { live, now } from "./live.js";

/** @import { Assessment, Detector } from "./assess.js" */
/** @import { Child } from "../shared/dom.js" */

const FIRST_SHOWN = 12;
/** @type {Set<string>} */
const expanded = new Set();

/** @param {string} severity @param {string} text */
export function alarmBadge(severity, text) {
  return h("span.badge", { class: severity, title: severity }, icon(severity), text);
}

/** @param {string} name @param {string} text */
export function plainBadge(name, text) {
  return h("span.badge.plain", null, icon(name), text);
}

/** @param {string} title @param {Child} content @param {Child} [beside] */
export function section(title, content, beside) {
  const head = h("div.row.spread", null, h("h2", null, title), beside);
  return h("section.stack", { key: title, "aria-label": title }, head, content);
}

/** The first of a long list, and a button for the rest. @template T @param {string} id @param {T[]} items @param {(item: T) => Child} draw */
export function shortened(id, items, draw) {
  if (expanded.has(id) || items.length <= FIRST_SHOWN) return items.map(draw);
  const onclick = () => (expanded.add(id), live.redraw());
  const more = h("button", { onclick }, `Show ${items.length - FIRST_SHOWN} more`);
  return [items.slice(0, FIRST_SHOWN).map(draw), h("li.more", null, more)];
}

/** What a detector is doing, as pairs of an icon's name and a text. @param {Detector} detector @returns {[string, string][]} */
export function conditions({ state, urgent }) {
  const { learning, paused, shelved } = state;
  /** @type {[string, string][]} */
  const found = urgent.map((alarm) => [alarm.severity, alarm.alarm]);
  if (paused) found.push(["paused", `paused, ${duration(seconds(paused.until) - now())} more`]);
  if (Object.keys(shelved ?? {}).length) found.push(["shelved", "shelved"]);
  if (state.phase === "learning") {
    const left = (learning?.hours_wanted - learning?.hours) * HOUR;
    found.push(["learning", left > 0 ? `learning, ${duration(left)} more` : "learning"]);
  }
  if (!state.phase) found.push(["unknown", "no state"]);
  else if (state.inputs === 0 && "value" in state) found.push(["info", "no input yet"]);
  return found.length ? found : [["ok", "normal"]];
}

/** @param {[string, string]} condition */
export function conditionBadge([name, text]) {
  return ["critical", "major", "minor", "warning"].includes(name)
    ? alarmBadge(name, text)
    : plainBadge(name, text);
}

/** A detector's alarms, with the time left. @param {Detector} detector @param {{named?: boolean}} [options] */
export function alarmCard(detector, { named = true } = {}) {
  const { name, alarms, urgent } = detector, worst = urgent[0] ?? alarms[0];
  const since = (/** @type {Record<string, any>} */ alarm) =>
    [alarm.time && `since ${moment(seconds(alarm.time))}`, alarm.state !== "raised" && alarm.state]
      .filter(Boolean).join(" · ");
  return h(
    "li.card.alarm",
    { key: name, class: urgent.length > 0 && worst.severity },
    h(
      "div.stack",
      null,
      named && h("h3", null, h("a", { href: detectorLink(detector) }, name)),
      alarms.map((alarm) =>
        h(
          "div.episode",
          { key: alarm.alarm },
          h(
            "div.row",
            null,
            alarmBadge(alarm.severity, `${alarm.severity} · ${alarm.alarm}`),
            h("small", null, since(alarm)),
          ),
          h("p", null, alarm.text),
        )
      ),
      named && h("div.row", null, alarmButtons(detector)),
    ),
    timeLeft(detector),
  );
}

/** Such as `in 3 d`, or `now` once the time has come. @param {number} time */
export function fromNow(time) {
  return time > now() ? `in ${duration(time - now())}` : "now";
}

/** @param {Detector} detector */
function timeLeft(detector) {
  const { alarms, startBy, settings } = detector, ahead = projection(detector);
  const figure = (
    /** @type {string} */ label,
    /** @type {string} */ value,
    /** @type {Child} */ note,
  ) =>
    h(
      "div.figure",
      null,
      h("small", null, label),
      h("strong", null, value),
      h("small", null, note),
    );
  const details = (/** @type {string} */ key) =>
    alarms.find((a) => a.details[key] != null)?.details;
  const breach = details("side"), rate = details("mtbf_hours"), life = details("remaining_life");
  if (breach) {
    const limit = `the ${breach.side} limit is ${number(breach.limit, 6, settings.unit)}`;
    return h(
      "div.outlook",
      null,
      figure("Beyond its limit", number(breach.value, 4, settings.unit), limit),
    );
  }
  if (!ahead || !Number.isFinite(ahead.soon)) {
    return (rate || life) && h(
      "div.outlook",
      null,
      rate &&
        figure(
          "Time between failures",
          duration(rate.mtbf_hours * HOUR),
          `over the last ${rate.failures_since_onset}`,
        ),
      life &&
        figure(
          "Life left, at least",
          number(life.remaining_life.p05, 3, life.time_unit),
          "with 95 % confidence",
        ),
    );
  }
  const [soon, likely, late] = [ahead.soon, ahead.likely, ahead.late].map((t) =>
    Math.max(t - now(), 0)
  );
  const end = 1.1 * ([late, 1.5 * likely, 3 * soon].find(Number.isFinite) || 1);
  const at = (/** @type {number} */ span) => `${100 * Math.min(Math.max(span, 0) / end, 1)}%`;
  const usual = Number.isFinite(likely) ? `probably ${duration(likely)}` : "probably much longer";
  return h(
    "div.outlook",
    null,
    Number.isFinite(startBy) &&
      figure("Start maintenance", fromNow(startBy), `by ${moment(startBy)}`),
    figure("Time left, at least", soon ? duration(soon) : "none", usual),
    h(
      "svg.timeline",
      { width: "100%", height: 32, "aria-hidden": "true" },
      h("line.track", { x1: 0, x2: "100%", y1: 8, y2: 8 }),
      h("line.likely", { x1: at(soon), x2: at(late), y1: 8, y2: 8 }),
      Number.isFinite(likely) &&
        h("line.median", { x1: at(likely), x2: at(likely), y1: 1, y2: 15 }),
      Number.isFinite(startBy) && h("circle", { cx: at(startBy - now()), cy: 8, r: 4 }),
      h("text", { x: 0, y: 29 }, "now"),
      h(
        "text",
        { x: "100%", y: 29, "text-anchor": "end" },
        Number.isFinite(late)
          ? `limit in ${duration(soon)} to ${duration(late)}`
          : `limit in ${duration(soon)} or more`,
      ),
    ),
  );
}

/** @param {Assessment["problems"]} problems */
export function problemList(problems) {
  const item = (/** @type {Assessment["problems"][0]} */ { about, text, detector }) => {
    const name = detector ? h("a", { href: detectorLink(detector) }, about) : about;
    return h("li", null, icon("warning"), h("p", null, h("b", null, name), " ", sentence(text)));
  };
  return problems.length > 0 &&
    section(
      "Problems and warnings",
      h("ul.card.notes", null, shortened("problems", problems, item)),
    );
}

/** Shelves and pauses, until they end. One pause of the whole site is one line. @param {Detector[]} detectors @param {boolean} isWholeSite */
export function holdList(detectors, isWholeSite) {
  const holds = detectors.flatMap((detector) =>
    holdsOf(detector).map((hold) => ({ ...hold, detector }))
  );
  // Each detector's clock follows its own stamps, so one pause ends at slightly different times.
  const lines = [...Map.groupBy(holds, (hold) => hold.cause).values()].flatMap((alike) =>
    isWholeSite && alike[0].ends === "resume" && alike.length > 1 &&
      new Set(alike.map((hold) => hold.detector)).size === detectors.length &&
      alike.every((hold) => Math.abs(hold.until - alike[0].until) < HOUR / 4)
      ? [{ ...alike[0], isForAll: true }]
      : alike.map((hold) => ({ ...hold, isForAll: false }))
  );
  const item = (/** @type {typeof lines[0]} */ { sign, text, ends, label, detector, isForAll }) => {
    const name = isForAll
      ? "The whole site"
      : h("a", { href: detectorLink(detector) }, detector.name);
    return h(
      "li",
      null,
      icon(sign),
      h("p", null, h("b", null, name), " ", text),
      commandButton(ends, isForAll ? { site: detector.site } : detector, { label }),
    );
  };
  return lines.length > 0 &&
    section("Shelved and paused", h("ul.card.notes", null, shortened("holds", lines, item)));
}

/** @param {Detector} detector */
function holdsOf({ state }) {
  const by = (/** @type {Record<string, string>} */ { who, why }) =>
    `by ${who}${why ? `: ${why}` : ""}`;
  const when = (/** @type {string} */ stamp) => moment(seconds(stamp));
  const shelves = Map.groupBy(
    Object.keys(state.shelved ?? {}),
    (alarm) => when(state.shelved[alarm]),
  );
  return [
    ...[...shelves].map(([until, alarms]) => (
      {
        sign: "shelved",
        ends: "unshelve",
        label: "Unshelve",
        cause: "shelved",
        until: NaN,
        text: `has ${alarms.join(", ")} shelved until ${until}`,
      }
    )),
    ...(state.paused ? [state.paused] : []).map((pause) => (
      {
        sign: "paused",
        ends: "resume",
        label: "Resume",
        cause: `paused ${by(pause)}`,
        until: seconds(pause.until),
        text: `is paused until ${when(pause.until)} ${by(pause)}`,
      }
    )),
    ...listOf(state.planned_pauses).map((pause) => ({
      sign: "learning",
      ends: "resume",
      label: state.paused ? "Resume" : "Cancel",
      cause: `planned ${by(pause)}`,
      until: seconds(pause.until),
      text: `will be paused from ${when(pause.from)} until ${when(pause.until)} ${by(pause)}`,
    })),
  ];
}

/** What the console at a central broker lacks. */
export function bridgeNote() {
  return h(
    "p.aside",
    null,
    icon("info"),
    "A bridge carries each site's present state and its alarms, but no history and no commands. " +
      "To see a chart or to act on an alarm, open the console at the site.",
  );
}

/** @param {string} sign @param {string} title @param {Child} subtitle @param {Child} [beside] */
export function headline(sign, title, subtitle, beside) {
  return h(
    "div.headline",
    { key: "headline" },
    h("span.sign", { class: sign }, icon(sign)),
    h("div", null, h("h1", { tabindex: -1 }, title), h("p.muted", null, subtitle)),
    h("div.row", null, beside),
  );
}

/** A search box. @param {string} label @param {{text: string}} filter */
export function searchBox(label, filter) {
  const oninput = (/** @type {any} */ event) => (filter.text = event.target.value, live.redraw());
  return h("input", {
    type: "search",
    "aria-label": label,
    placeholder: label,
    value: filter.text,
    oninput,
  });
}
