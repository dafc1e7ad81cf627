// The buttons and forms by which an operator acts.

import { path, request } from "../shared/api.js";
import { ask, field, notify, select } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { live } from "./live.js";

/** @import { Detector } from "./assess.js" */
/** @typedef {{site: string, name?: string, alarm?: string, state?: Record<string, any>}} Target */

const DURATIONS = {
  "1h": "1 hour",
  "4h": "4 hours",
  "8h": "8 hours",
  "1d": "1 day",
  "3d": "3 days",
  "7d": "1 week",
  "30d": "30 days",
};
/** @type {Record<string, {label: string, effect: string, lasts?: string, needsReason?: boolean}>} */
const COMMANDS = {
  acknowledge: {
    label: "Acknowledge",
    effect: "This records that you have seen the alarm. It stays active until it clears.",
  },
  dismiss: {
    label: "Dismiss",
    effect: "This says that the drift was nothing. It clears drift and risk, and the detector " +
      "learns to take such an episode as healthy.",
    needsReason: true,
  },
  shelve: {
    label: "Shelve",
    effect: "No new alarm is announced for a time. The detector keeps running, and an alarm " +
      "that is still there at the end is announced then.",
    lasts: "8h",
    needsReason: true,
  },
  unshelve: { label: "Unshelve", effect: "This ends the shelving now." },
  pause: {
    label: "Pause",
    effect: "For planned work. Inputs are stored, but are not judged or learned from, and " +
      "nothing goes stale.",
    lasts: "4h",
    needsReason: true,
  },
  resume: {
    label: "Resume",
    effect: "This ends the pause now. If none is under way, it cancels those that are planned.",
  },
  reset: {
    label: "Reset",
    effect: "Do this only after maintenance. It clears the alarms and discards the recent " +
      "samples, and a wearing unit counts as new. It cannot be undone.",
    needsReason: true,
  },
};

export function mayAct() {
  return !live.about?.fleet && live.about?.user?.role !== "viewer";
}

/** @param {string} command @param {Target} target @param {{label?: string, primary?: boolean}} [look] */
export function commandButton(command, target, { label = COMMANDS[command].label, primary } = {}) {
  return mayAct() && h("button", {
    key: command,
    class: primary && "primary",
    "aria-label": target.name && `${label} ${target.name}`,
    onclick: () => confirmCommand(command, target),
  }, label);
}

/** Those that make sense for the detector's present alarms. @param {Detector} detector */
export function alarmButtons(detector) {
  const dismissible = live.about?.kinds[detector.state.kind]?.dismissible ?? [];
  return [
    detector.alarms.some((alarm) => alarm.state === "raised") &&
    commandButton("acknowledge", detector, { primary: true }),
    detector.alarms.some(({ alarm }) => dismissible.includes(alarm)) &&
    commandButton("dismiss", detector),
    commandButton("shelve", detector),
  ];
}

/** @param {string} command @param {Target} target */
function confirmCommand(command, { site, name, state }) {
  const { label, effect, lasts, needsReason } = COMMANDS[command];
  const alarms = Object.keys(live.about?.kinds[state?.kind]?.alarms ?? {});
  const choices = { "": "All of its alarms", ...Object.fromEntries(alarms.map((a) => [a, a])) };
  ask({
    title: `${label} ${name ?? `all of ${site}`}${command === "reset" ? "?" : ""}`,
    confirm: label,
    body: [
      h("p.muted", null, effect),
      field(
        needsReason ? "Reason" : "Reason (optional)",
        h("input", {
          name: "why",
          maxlength: 500,
          required: needsReason,
          autofocus: true,
          autocomplete: "off",
        }),
      ),
      command === "shelve" && alarms.length > 1 &&
      field("Alarm", select({ name: "alarm" }, choices)),
      lasts && field("For", select({ name: "for", value: lasts }, DURATIONS)),
      command === "pause" &&
      field(
        "From (UTC)",
        h("input", { name: "from", type: "datetime-local" }),
        "Leave it empty to start now.",
      ),
      command === "reset" && state && "sigma" in state &&
      h(
        "label.check",
        null,
        h("input", { name: "learn_again", type: "checkbox" }),
        "Also learn the healthy signal anew",
      ),
      !live.about?.user &&
      field(
        "Your name",
        h("input", { name: "who", maxlength: 100, value: localStorage.getItem("who") ?? "" }),
      ),
    ],
    async submit(fields) {
      if (fields.who !== undefined) localStorage.setItem("who", fields.who);
      const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value));
      const body = { ...given, command, detector: name, learn_again: "learn_again" in given };
      const reply = await request(path`sites/${site}/commands`, { body });
      notify(reply.text || "There was nothing to change.");
      live.logRevision++;
      live.redraw();
    },
  });
}
