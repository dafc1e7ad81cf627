// What the page knows of the sites, kept up to date by a long poll.

import { ApiError, messageOf, request } from "../shared/api.js";
import { seconds } from "../shared/format.js";

/** @typedef {Record<string, any>} Json */
/**
 * A site's retained topics, by what follows the part's name in the topic.
 * @typedef {object} Site
 * @property {string} name
 * @property {Map<string, Json>} health The agent's is under the empty name.
 * @property {Map<string, Json>} state
 * @property {Map<string, Json>} alarms
 * @property {Map<string, number>} bridge
 * @property {Map<string, boolean>} overdue
 */

const POLL_TIMEOUT_SECONDS = 5, RETRY_SECONDS = 1;

export const live = {
  /** What `/api/console` gives. @type {Json | null} */
  about: null,
  /** @type {Map<string, Site>} */
  sites: new Map(),
  needsLogin: false,
  /** @type {string | null} */
  serverProblem: null,
  /** @type {string | null} */
  brokerProblem: null,
  /** When all was last known to be up to date, by the server's clock. */
  currentAt: NaN,
  /** Goes up with each change that may have added to the log. */
  logRevision: 0,
  redraw() {},
};
let clockOffset = 0;

/** The time by the server's clock, since a phone's or a laptop's may be wrong. */
export function now() {
  return Date.now() / 1000 + clockOffset;
}

/** Runs until a login is needed. */
export async function follow() {
  let cursor = "", settingsVersion = "";
  live.needsLogin = false;
  while (!live.needsLogin) {
    try {
      const options = { seconds: cursor ? POLL_TIMEOUT_SECONDS : 30 };
      const [answer, about] = await Promise.all([
        request(`changes?after=${cursor}`, options),
        cursor ? null : request("console", options),
      ]);
      const isChanged = answer.whole || answer.settings_version !== settingsVersion;
      live.about = about ?? (isChanged ? await request("console", options) : live.about);
      [cursor, settingsVersion] = [answer.cursor, answer.settings_version];
      take(answer);
    } catch (error) {
      live.needsLogin = error instanceof ApiError && error.status === 401;
      live.serverProblem = live.needsLogin ? null : messageOf(error);
    }
    live.redraw();
    if (live.serverProblem) await new Promise((wake) => setTimeout(wake, 1000 * RETRY_SECONDS));
  }
}

/** @param {Json} answer */
function take(answer) {
  clockOffset = seconds(answer.time) - Date.now() / 1000;
  [live.serverProblem, live.brokerProblem] = [null, answer.broker_problem];
  if (!live.brokerProblem) live.currentAt = now();
  if (answer.whole) live.sites.clear();
  for (const [siteName, part, name, value] of answer.changes) {
    const site = siteNamed(siteName), topics = /** @type {Json} */ (site)[part];
    if (affectsLog(part, topics.get(name)) !== affectsLog(part, value)) live.logRevision++;
    if (value === null) topics.delete(name);
    else topics.set(name, value);
    if (!site.health.size && !site.state.size && !site.alarms.size && !site.bridge.size) {
      live.sites.delete(siteName);
    }
  }
  if (live.about?.site) siteNamed(live.about.site);
}

/** @param {string} part @param {Json | null | undefined} value */
function affectsLog(part, value) {
  if (part === "alarms") return `${value?.id} ${value?.state}`;
  return JSON.stringify([value?.paused, value?.planned_pauses, value?.shelved]);
}

/** @param {string} name @returns {Site} */
function siteNamed(name) {
  const site = live.sites.get(name) ?? {
    name,
    health: new Map(),
    state: new Map(),
    alarms: new Map(),
    bridge: new Map(),
    overdue: new Map(),
  };
  live.sites.set(name, site);
  return site;
}

/** @typedef {{path: string, version: unknown, at: number, busy: boolean, value?: any, error?: string}} Slot */
/** @type {Map<string, Slot>} */
const slots = new Map();

/**
 * The last answer for `slot`. It asks again when the path or `version` has changed, or the answer
 * is older than `maxAge` seconds, and the page is drawn again when the new one comes.
 * @param {string} name
 * @param {string} path
 * @param {{version?: unknown, maxAge?: number}} [options]
 */
export function fetched(name, path, { version, maxAge = 60 } = {}) {
  const slot = slots.get(name) ?? { path: "", version, at: 0, busy: false };
  slots.set(name, slot);
  const isOld = now() - slot.at > (slot.error ? 5 : maxAge) && !document.hidden;
  if (!slot.busy && (slot.path !== path || slot.version !== version || isOld)) {
    Object.assign(slot, { path, version, busy: true });
    request(path)
      .then((value) => ({ value, error: undefined }), (error) => ({ error: messageOf(error) }))
      .then((result) => {
        Object.assign(slot, result, { busy: false, at: now() });
        live.redraw();
      });
  }
  return slot;
}

/** Drops the answers, when the user leaves a page or has changed something. */
export function forgetFetched() {
  slots.clear();
}
