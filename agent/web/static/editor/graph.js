// What the connections say: the mistakes in them, and the way that a minimal path takes.

import { kindOf, membersOf } from "./parts.js";
import { derived } from "./state.js";

/** @import { Drawing, Edge, Node, Part } from "./state.js" */

/** @param {Edge} edge */
export function edgeKey([from, to]) {
  return `${from}>${to}`;
}

/** @param {Drawing} drawing @param {string} kind */
export function terminal({ nodes }, kind) {
  return /** @type {Node} */ (nodes.find((node) => node.kind === kind));
}

/** For each node, the connections that lead on from it. @param {Drawing} drawing */
function onward({ nodes, edges, directed }, backwards = false) {
  const next = new Map(nodes.map(({ id }) => [id, /** @type {[string, Edge][]} */ ([])]));
  for (const edge of edges) {
    const [from, to] = backwards ? edge.toReversed() : edge;
    next.get(from)?.push([to, edge]);
    if (!directed) next.get(to)?.push([from, edge]);
  }
  return next;
}

/**
 * Breadth first. Gives each node reached, with the node and the connection that led to it.
 * @param {ReturnType<typeof onward>} next @param {string} start @param {(id: string) => boolean} [passes]
 */
function search(next, start, passes = () => true) {
  /** @type {Map<string, [string, Edge] | null>} */
  const reached = new Map([[start, null]]);
  for (const id of reached.keys()) {
    for (const [other, edge] of next.get(id) ?? []) {
      if (!reached.has(other) && passes(other)) reached.set(other, [id, edge]);
    }
  }
  return reached;
}

/** Whether there is a path at all, and for each node that is on none, why. */
export const connectivity = derived((drawing) => {
  const source = terminal(drawing, "source").id, sink = terminal(drawing, "sink").id;
  const fed = search(onward(drawing), source), feeding = search(onward(drawing, true), sink);
  const degree = new Map();
  for (const id of drawing.edges.flat()) degree.set(id, (degree.get(id) ?? 0) + 1);
  /** @type {Map<string, string>} */
  const loose = new Map();
  for (const { id, kind } of drawing.nodes) {
    if (kind === "source") continue;
    if (kind === "sink") !fed.has(id) && loose.set(id, "no path reaches it");
    else if (!degree.has(id)) loose.set(id, "not connected");
    else if (!fed.has(id)) loose.set(id, "no path from the source");
    else if (!feeding.has(id) || degree.get(id) < 2) loose.set(id, "no path to the sink");
  }
  const isPlain = new Set(drawing.nodes.filter((node) => !node.part).map((node) => node.id));
  const isShorted = search(onward(drawing), source, (id) => isPlain.has(id)).has(sink);
  return { hasPath: fed.has(sink), isShorted, loose };
});

/** The nodes and connections of a way through these elements alone. @param {Drawing} drawing @param {string[]} names */
export function wayThrough(drawing, names) {
  const working = new Set(names), way = new Set();
  const open = new Set(drawing.nodes.filter((n) => works(n.part, working)).map((n) => n.id));
  const reached = search(onward(drawing), terminal(drawing, "source").id, (id) => open.has(id));
  let id = terminal(drawing, "sink").id;
  for (let step = reached.get(id); step; step = reached.get(id)) {
    way.add(id).add(edgeKey(step[1])).add(id = step[0]);
  }
  return way;
}

/** @param {Part | null} part @param {Set<string>} working @returns {boolean} */
function works(part, working) {
  if (part === null || typeof part === "string") return part === null || working.has(part);
  const members = membersOf(part), kind = kindOf(part);
  const needed = kind === "series" ? members.length : Number(part[kind].k ?? 1);
  return members.filter((member) => works(member, working)).length >= needed;
}
