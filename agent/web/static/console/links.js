// The pages' addresses. They are in the fragment, so that a proxy may serve them under any path.

import { path } from "../shared/api.js";
import { live } from "./live.js";

/** @param {string} site */
export function siteLink(site) {
  return live.about?.fleet ? path`#/sites/${site}` : "#/";
}

/** @param {{site: string, name: string}} detector */
export function detectorLink({ site, name }) {
  return path`#/sites/${site}/detectors/${name}`;
}

/** @returns {{page: "fleet" | "site" | "detector" | "log", site: string, detector: string}} */
export function currentRoute() {
  const [, first, site = "", , detector = ""] = location.hash.split("/").map(decoded);
  const own = live.about?.fleet ? "" : live.about?.site;
  if (first === "log") return { page: "log", site: own, detector };
  return {
    page: detector ? "detector" : site || own ? "site" : "fleet",
    site: site || own,
    detector,
  };
}

/** @param {string} text */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
