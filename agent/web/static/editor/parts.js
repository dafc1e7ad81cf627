// What a block holds: an element, or a group of parts. Its words, and where each piece lies.

import { number } from "../shared/format.js";

/** @import { Drawing, Json, Node, Part } from "./state.js" */
/**
 * A part's rectangle, measured from the centre of its block.
 * @typedef {{part: Part, path: number[], x: number, y: number, width: number, height: number}} Box
 */

export const GROUPS = {
  k_of_n: "k of n",
  standby: "Cold standby",
  parallel: "Parallel",
  series: "Series",
};
export const ELEMENT = { width: 128, height: 48 };
const PADDING = 12, HEADING = 34, GAP = 14, SERIES_GAP = 18;

/** @param {Json} group */
export function kindOf(group) {
  return /** @type {keyof GROUPS} */ (Object.keys(group)[0]);
}

/** The group's own list, so changing it changes the group. @param {Json} group @returns {Part[]} */
export function membersOf(group) {
  const content = group[kindOf(group)];
  return Array.isArray(content) ? content : content.of;
}

/** @param {string} kind @param {Part[]} of @returns {Json} */
export function groupOf(kind, of) {
  if (kind === "k_of_n") return { k_of_n: { k: `${Math.max(of.length - 1, 1)}`, of } };
  return { [kind]: kind === "standby" ? { of } : of };
}

/** @param {Part | null} part @returns {string[]} */
export function namesIn(part) {
  return typeof part === "string" ? [part] : part ? membersOf(part).flatMap(namesIn) : [];
}

/** A selected node or member, with its part and a way to replace that. @param {Drawing} drawing @param {string} key */
export function locate(drawing, key) {
  const [id, ...path] = key.split("/"), node = drawing.nodes.find((each) => each.id === id);
  if (!node) return null;
  let part = node.part, parent = /** @type {Json | null} */ (null);
  for (const step of path) {
    if (!part || typeof part === "string") return null;
    [parent, part] = [part, membersOf(part)[Number(step)]];
  }
  const index = Number(path.at(-1));
  const replace = (/** @type {Part} */ other) =>
    parent ? membersOf(parent)[index] = other : node.part = other;
  return part === undefined ? null : { node, part, parent, index, replace };
}

/** @param {Json} group */
export function heading(group) {
  const kind = kindOf(group), { k, switch: chance } = group[kind];
  if (kind === "k_of_n") return `${k} of ${membersOf(group).length}`;
  return kind === "standby" ? `standby${chance ? `, switch ${chance}` : ""}` : kind;
}

/** @param {Part} part */
export function partName(part) {
  return typeof part === "string" ? part : `${heading(part)} (${namesIn(part).join(", ")})`;
}

/** @param {Node} node */
export function nodeName(node) {
  return node.part ? partName(node.part) : node.name ?? node.kind;
}

/** A time to start from, which makes sense in any unit. @param {string} of `life` or `repair`. @param {string} unit */
export function usualTime(of, unit) {
  return (of === "repair" ? "8" : "10000") + (["h", "cycles", "km"].includes(unit) ? "" : "h");
}

/** An element's life in a few words. @param {Json} keys @param {string} unit */
export function caption(keys, unit) {
  const time = (/** @type {string} */ text) => isNaN(+text) ? text : number(+text, 6, unit);
  if (keys.data) return keys.fit ? `${keys.fit} fit` : keys.prior ? "data and prior" : "data alone";
  if (keys.reliability) return `reliability ${keys.reliability}`;
  const name = String(keys.distribution ?? "no life yet").toLowerCase();
  if (name === "exponential" && keys.mean) return `mean ${time(keys.mean)}`;
  const size = keys.scale ?? keys.median ?? keys.mean;
  return size ? `${name} ${time(size)}` : name;
}

/** @param {Node} node */
export function sizeOf({ kind, part }) {
  if (part) return partSize(part);
  return kind === "junction" ? { width: 16, height: 16 } : { width: 76, height: 36 };
}

/** @param {Part} part @returns {{width: number, height: number}} */
function partSize(part) {
  if (typeof part === "string") return ELEMENT;
  const sizes = membersOf(part).map(partSize), isRow = kindOf(part) === "series";
  const along = (/** @type {"width" | "height"} */ side, /** @type {number} */ gap) =>
    sizes.reduce((sum, size) => sum + size[side] + gap, -gap);
  const across = (/** @type {"width" | "height"} */ side) =>
    Math.max(...sizes.map((size) => size[side]));
  return {
    width: 2 * PADDING + (isRow ? along("width", SERIES_GAP) : across("width")),
    height: HEADING + GAP + (isRow ? across("height") : along("height", GAP)),
  };
}

/** The part and all that is in it, each group before its members. @param {Part} part @returns {Box[]} */
export function boxesOf(part, path = /** @type {number[]} */ ([]), centreX = 0, centreY = 0) {
  const { width, height } = partSize(part), x = centreX - width / 2, y = centreY - height / 2;
  const own = { part, path, x, y, width, height };
  if (typeof part === "string") return [own];
  const isRow = kindOf(part) === "series";
  let next = isRow ? x + PADDING : y + HEADING;
  return [
    own,
    ...membersOf(part).flatMap((member, index) => {
      const extent = partSize(member)[isRow ? "width" : "height"], middle = next + extent / 2;
      next += extent + (isRow ? SERIES_GAP : GAP);
      const centre = isRow ? [middle, centreY + (HEADING - GAP) / 2] : [centreX, middle];
      return boxesOf(member, [...path, index], ...centre);
    }),
  ];
}
