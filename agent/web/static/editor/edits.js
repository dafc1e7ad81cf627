// The changes that can be made to a drawing. Each gives what is to be selected after it.

import { edgeKey } from "./graph.js";
import { COLUMN_GAP, GRID, settle } from "./layout.js";
import { groupOf, kindOf, locate, membersOf, namesIn, sizeOf, usualTime } from "./parts.js";

/** @import { Drawing, Edge, Json, Node, Part } from "./state.js" */

/** `tx` gives `tx_2`, and `tx1` gives `tx2`. @param {Drawing} drawing @param {string} like */
function freeName({ elements }, like) {
  const taken = new Set(elements.map(([name]) => name));
  const [, stem, digits] = like.match(/^(.*?)(\d{1,6})$/s) ?? ["", `${like.slice(0, 90)}_`, "1"];
  let name = like;
  for (let n = Number(digits) + 1; taken.has(name); n++) name = `${stem}${n}`;
  return name;
}

/** It starts with the life of the newest element that has no data. @param {Drawing} drawing */
export function newElement(drawing) {
  const name = freeName(drawing, "element_1");
  const like = drawing.elements.findLast(([, keys]) => keys.distribution || keys.reliability);
  const first = { distribution: "exponential", mean: usualTime("life", drawing.time_unit) };
  drawing.elements.push([name, structuredClone(like?.[1] ?? first)]);
  return name;
}

/** The same part, made of new elements. @param {Drawing} drawing @param {Part} part @param {Map<string, string>} [copies] */
function copyOf(drawing, part, copies = new Map()) {
  return renamed(structuredClone(part), (name) => {
    if (!copies.has(name)) {
      copies.set(name, freeName(drawing, name));
      const keys = structuredClone(new Map(drawing.elements).get(name) ?? {});
      drawing.elements.push([/** @type {string} */ (copies.get(name)), keys]);
    }
    return /** @type {string} */ (copies.get(name));
  });
}

/** @param {Part} part @param {(name: string) => string} nameFor @returns {Part} */
function renamed(part, nameFor) {
  if (typeof part === "string") return nameFor(part);
  membersOf(part).forEach((member, index, all) => all[index] = renamed(member, nameFor));
  return part;
}

/** A block, or without a part a junction. @param {Drawing} drawing @param {Part | null} part @param {number} x @param {number} y */
export function addNode(drawing, part, x, y) {
  const id = `n${1 + Math.max(...drawing.nodes.map((node) => Number(node.id.slice(1))))}`;
  /** @type {Node} */
  const node = { id, kind: part ? "block" : "junction", part, name: null, x, y };
  settle(drawing, node, x, y);
  drawing.nodes.push(node);
  return node;
}

/** An arrow drawn into the source or out of the sink is turned round. @param {Drawing} drawing @param {string} from @param {string} to */
export function connect(drawing, from, to) {
  const kind = (/** @type {string} */ id) => locate(drawing, id)?.node.kind;
  if (kind(from) === "sink" || kind(to) === "source") [from, to] = [to, from];
  const same = [edgeKey([from, to]), !drawing.directed && edgeKey([to, from])];
  if (from !== to && !drawing.edges.some((edge) => same.includes(edgeKey(edge)))) {
    drawing.edges.push([from, to]);
  }
}

/** Moves what lies to the right of `x`, so that `width` is free there. @param {Drawing} drawing @param {number} x @param {number} width */
function makeRoom(drawing, x, width) {
  const beyond = drawing.nodes.filter((node) => node.x > x);
  const free = Math.min(...beyond.map((node) => node.x - sizeOf(node).width / 2 - x));
  for (const node of beyond) node.x += GRID * Math.ceil(Math.max(width - free, 0) / GRID);
}

/** @param {Drawing} drawing @param {string} key A connection. @param {Part | null} part */
export function insertInto(drawing, key, part) {
  const [a, b] = key.split(">").map((id) => /** @type {Node} */ (locate(drawing, id)?.node));
  const [left, right] = a.x < b.x ? [a, b] : [b, a], start = left.x + sizeOf(left).width / 2;
  const gap = () => right.x - sizeOf(right).width / 2 - start;
  const needed = (part ? sizeOf({ ...a, part }).width : 16) + 2 * COLUMN_GAP;
  if (gap() > 0 && gap() < needed) makeRoom(drawing, start, needed);
  const { id } = addNode(drawing, part, start + gap() / 2, (a.y + b.y) / 2);
  drawing.edges = drawing.edges.flatMap((
    edge,
  ) => /** @type {Edge[]} */ (edgeKey(edge) === key ? [[a.id, id], [id, b.id]] : [edge]));
  return [id];
}

/** A copy of a block, beside it or after it. @param {Drawing} drawing @param {string} id @param {"series" | "parallel"} how */
export function addCopy(drawing, id, how) {
  const node = /** @type {Node} */ (locate(drawing, id)?.node);
  const step = how === "series" ? sizeOf(node).width + COLUMN_GAP : 0;
  const onward = drawing.edges.filter((edge) =>
    drawing.directed
      ? edge[0] === id
      : edge.includes(id) && edge.some((end) => (locate(drawing, end)?.node.x ?? 0) > node.x)
  );
  if (step) makeRoom(drawing, node.x + sizeOf(node).width / 2, step + COLUMN_GAP);
  const copy = addNode(drawing, node.part && copyOf(drawing, node.part), node.x + step, node.y).id;
  const moved = (
    /** @type {Edge} */ edge,
  ) => /** @type {Edge} */ (edge.map((e) => e === id ? copy : e));
  if (step) {
    drawing.edges = drawing.edges.map((edge) => onward.includes(edge) ? moved(edge) : edge);
    drawing.edges.push([id, copy]);
  } else drawing.edges.push(...drawing.edges.filter((edge) => edge.includes(id)).map(moved));
  return [copy];
}

/** Blocks are copied with the connections among them, and a member within its group. @param {Drawing} drawing @param {string[]} selection */
export function duplicate(drawing, selection) {
  const found = selection.flatMap((key) => locate(drawing, key) ?? []), copies = new Map();
  const whole = found.filter(({ parent, node }) =>
    !parent && (node.part || node.kind === "junction")
  );
  const ids = new Map(
    whole.map((
      { node: { id, part, x, y } },
    ) => [id, addNode(drawing, part && copyOf(drawing, part, copies), x, y).id]),
  );
  for (const [from, to] of drawing.edges.map((edge) => edge.map((id) => ids.get(id)))) {
    if (from && to) drawing.edges.push([from, to]);
  }
  for (const { parent, part } of found) {
    if (parent && part) membersOf(parent).push(copyOf(drawing, part, copies));
  }
  return ids.size ? [...ids.values()] : selection;
}

/** @param {Drawing} drawing @param {string[]} selection */
export function remove(drawing, selection) {
  const chosen = new Set(selection);
  /** @type {(part: Part, key: string) => Part[]} */
  const pruned = (part, key) => {
    if (chosen.has(key)) return [];
    if (typeof part === "string") return [part];
    const members = membersOf(part), count = members.length, content = part[kindOf(part)];
    const left = members.flatMap((member, index) => pruned(member, `${key}/${index}`));
    members.splice(0, count, ...left);
    if (content.k > left.length) content.k = `${left.length}`;
    return left.length < Math.min(count, 2) ? left : [part];
  };
  drawing.nodes = drawing.nodes.filter((node) => {
    if (node.part) return node.part = pruned(node.part, node.id)[0];
    return node.kind !== "junction" || !chosen.has(node.id);
  });
  const ids = new Set(drawing.nodes.map((node) => node.id));
  const names = new Set(drawing.nodes.flatMap((node) => namesIn(node.part)));
  drawing.edges = drawing.edges.filter((e) =>
    !chosen.has(edgeKey(e)) && e.every((id) => ids.has(id))
  );
  drawing.elements = drawing.elements.filter(([name]) => names.has(name));
  drawing.common_cause = drawing.common_cause.filter((cause) => {
    const before = causeMembers(cause);
    cause.of = before.filter((name) => names.has(name));
    return cause.of.length >= Math.min(before.length, 2);
  });
  return [];
}

/** @param {Json} cause @returns {string[]} */
export function causeMembers(cause) {
  return Array.isArray(cause.of) ? cause.of : [];
}

/** @param {Drawing} drawing @param {string} from @param {string} to */
export function rename(drawing, from, to) {
  const nameFor = (/** @type {string} */ name) => name === from ? to : name;
  for (const element of drawing.elements) element[0] = nameFor(element[0]);
  for (const node of drawing.nodes) node.part &&= renamed(node.part, nameFor);
  for (const cause of drawing.common_cause) cause.of = causeMembers(cause).map(nameFor);
}

/**
 * Several blocks become one group, which takes over their connections to the rest. One part alone
 * is grouped with copies of itself.
 * @param {Drawing} drawing @param {string[]} selection @param {string} kind
 */
export function group(drawing, selection, kind) {
  const found = selection.flatMap((key) => locate(drawing, key) ?? []).filter((each) => each.part);
  if (found.length === 1) {
    const part = /** @type {Part} */ (found[0].part), { node } = found[0];
    const copies = Array.from({ length: kind === "k_of_n" ? 2 : 1 }, () => copyOf(drawing, part));
    found[0].replace(groupOf(kind, [part, ...copies]));
    settle(drawing, node, node.x, node.y);
    return selection.filter((key) => locate(drawing, key)?.part);
  }
  const nodes = [...new Set(found.map((each) => each.node))].sort((a, b) => a.y - b.y || a.x - b.x);
  const ids = new Set(nodes.map((node) => node.id)), [first] = nodes, edges = drawing.edges;
  const middle = (/** @type {"x" | "y"} */ axis) =>
    nodes.reduce((sum, node) => sum + node[axis], 0) / nodes.length;
  if (nodes.length < 2) return selection;
  first.part = groupOf(kind, nodes.map((node) => /** @type {Part} */ (node.part)));
  drawing.nodes = drawing.nodes.filter((node) => node === first || !ids.has(node.id));
  drawing.edges = [];
  for (const [from, to] of edges) {
    connect(drawing, ids.has(from) ? first.id : from, ids.has(to) ? first.id : to);
  }
  settle(drawing, first, middle("x"), middle("y"));
  return [first.id];
}

/** Its members become blocks of their own, with its connections. @param {Drawing} drawing @param {string} id */
export function ungroup(drawing, id) {
  const node = /** @type {Node} */ (locate(drawing, id)?.node),
    part = /** @type {Json} */ (node.part);
  const edges = drawing.edges.filter((edge) => edge.includes(id)),
    isRow = kindOf(part) === "series";
  drawing.nodes = drawing.nodes.filter((each) => each !== node);
  drawing.edges = drawing.edges.filter((edge) => !edges.includes(edge));
  const members = membersOf(part), step = isRow ? sizeOf(node).width / members.length + 24 : 0;
  const ids = members.map((member, n) =>
    addNode(drawing, member, node.x + step * (n - (members.length - 1) / 2), node.y).id
  );
  ids.forEach((own, n) => {
    if (isRow && n) connect(drawing, ids[n - 1], own);
    for (const [from, to] of edges) {
      if (to === id && !(isRow && n)) connect(drawing, from, own);
      if (from === id && !(isRow && n < ids.length - 1)) connect(drawing, own, to);
    }
  });
  return ids;
}
