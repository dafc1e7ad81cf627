// Pages are described as trees of `h(...)`, and `render` changes only what differs, so focus and
// selection survive an update. Text only ever becomes text nodes: nothing here parses HTML.

/** @typedef {Record<string, any>} Props */
/** @typedef {{tag: string, props: Props, children: View[], text?: string}} View */
/** @typedef {View | string | number | null | undefined | boolean | unknown[]} Child */

const SVG = "http://www.w3.org/2000/svg";
const LIVE_PROPERTIES = new Set(["value", "checked"]);
/** @type {WeakMap<Node, View>} */
const shown = new WeakMap();

/**
 * `h("a.button", {href}, "text")`. Beside attributes, `props` takes `on…` handlers, a `key` that
 * identifies a child among its siblings, and `mounted`, which is called with a new element.
 * @param {string} selector
 * @param {Props | null} [props]
 * @param {Child[]} children
 * @returns {View}
 */
export function h(selector, props, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, props?.class].filter(Boolean).join(" ");
  return { tag, props: { ...props, class: names || null }, children: views(children, []) };
}

/** @param {Element} parent @param {Child[]} children */
export function render(parent, ...children) {
  patchChildren(parent, views(children, []));
}

/**
 * Gives a function that asks for `draw` to be called soon, once however often it is asked.
 * @param {() => void} draw
 */
export function scheduler(draw) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    queueMicrotask(() => {
      isDue = false;
      draw();
    });
  };
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {Child[]} children @param {View[]} found */
function views(children, found) {
  for (const child of children) {
    if (Array.isArray(child)) views(/** @type {Child[]} */ (child), found);
    else if (typeof child === "number" || (typeof child === "string" && child)) {
      found.push({ tag: "", props: {}, children: [], text: String(child) });
    } else if (child && typeof child === "object" && child.children) found.push(child);
  }
  return found;
}

/** @param {Element} parent @param {View[]} children */
function patchChildren(parent, children) {
  const name = (/** @type {View} */ view) => `${view.tag}|${view.props.key ?? ""}`;
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const node of [...parent.childNodes]) {
    const view = shown.get(node);
    if (!view) node.remove();
    else spare.get(name(view))?.push(node) ?? spare.set(name(view), [node]);
  }
  const kept = children.map((view) => spare.get(name(view))?.shift());
  for (const nodes of spare.values()) nodes.forEach((node) => node.remove());
  let next = parent.firstChild;
  children.forEach((view, index) => {
    const node = kept[index] ?? create(parent, view);
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
    patch(node, view);
    if (!kept[index]) view.props.mounted?.(node);
  });
}

/** @param {Element} parent @param {View} view */
function create(parent, { tag }) {
  if (!tag) return document.createTextNode("");
  const isSvg = tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

/** @param {any} node @param {View} view */
function patch(node, view) {
  const before = shown.get(node);
  if (before === view) return;
  shown.set(node, view);
  if (!view.tag) {
    if (before?.text !== view.text) node.data = view.text;
    return;
  }
  // A select's value can be set only once its options are there.
  patchChildren(node, view.children);
  for (const name in { ...before?.props, ...view.props }) {
    const value = view.props[name];
    if (value === before?.props[name] || name === "key" || name === "mounted") continue;
    if (name.startsWith("on") || LIVE_PROPERTIES.has(name)) node[name] = value ?? null;
    else if (value == null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
}
