// Small line drawings. Each severity has a shape of its own, so that colour is never the only sign.

import { h } from "./dom.js";

const EXCLAMATION = "M10 6.5v4.2M10 13.6v.1";
const RING = "M10 2.5a7.5 7.5 0 1 0 0 15a7.5 7.5 0 1 0 0-15";
/** @type {Record<string, string>} */
const PATHS = {
  critical: "M6.8 2.3h6.4l4.5 4.5v6.4l-4.5 4.5H6.8l-4.5-4.5V6.8zM7.3 7.3l5.4 5.4M12.7 7.3l-5.4 5.4",
  major: "M10 2.5l8.3 14.5H1.7zM10 8v4M10 14.5v.1",
  minor: `M10 1.7l8.3 8.3l-8.3 8.3L1.7 10z${EXCLAMATION}`,
  warning: `${RING}${EXCLAMATION}`,
  ok: `${RING}M6.7 10.2l2.3 2.3l4.3-4.8`,
  info: `${RING}M10 9.3v4.2M10 6.4v.1`,
  unknown: `${RING}M4.7 4.7l10.6 10.6`,
  paused: `${RING}M8.2 7.3v5.4M11.8 7.3v5.4`,
  learning: `${RING}M10 5.8V10l2.8 1.8`,
  shelved: "M2.5 4h15v3.5h-15zM4 7.5V16h12V7.5M8 10.8h4",
  download: "M10 3v10M6 9.3l4 4l4-4M3.5 16.5h13",
  logo: "M10 18V10M6.5 18h7M6.6 11.4a4.5 4.5 0 0 1 0-6.4M13.4 5a4.5 4.5 0 0 1 0 6.4" +
    "M4 14a8.2 8.2 0 0 1 0-11.6M16 2.4a8.2 8.2 0 0 1 0 11.6M10 8.1v.1",
  undo: "M7 4L3 8l4 4M3 8h9a4.2 4.2 0 0 1 0 8.4H9",
  redo: "M13 4l4 4l-4 4M17 8H8a4.2 4.2 0 0 0 0 8.4h3",
  plus: "M10 4v12M4 10h12",
  minus: "M4 10h12",
  junction: "M2.5 10h5M12.5 10h5M10 7.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 1 0 0-5",
  arrow: "M3 10h14M12.5 5.5L17 10l-4.5 4.5",
  copy: "M7 7h10v10H7zM13 7V3H3v10h4",
  bin: "M3.5 5.5h13M8 5.5V3h4v2.5M5 5.5L5.8 17h8.4l.8-11.5M8.4 9v4.5M11.6 9v4.5",
  arrange: "M2 8h5v4H2zM13 3h5v4h-5zM13 13h5v4h-5zM7 10h3M13 5h-3v10h3",
  keyboard: "M2 5h16v10H2zM5.5 8.3h.1M8.5 8.3h.1M11.5 8.3h.1M14.5 8.3h.1M6.5 11.8h7",
  fit: "M3 7V3h4M13 3h4v4M17 13v4h-4M7 17H3v-4",
};

/** @param {string} name */
export function icon(name) {
  const d = Object.hasOwn(PATHS, name) ? PATHS[name] : PATHS.unknown;
  return h("svg.icon", { viewBox: "0 0 20 20", "aria-hidden": "true" }, h("path", { d }));
}
