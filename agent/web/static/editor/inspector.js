// The panel beside the drawing, with the settings of what is selected.

import { field, notify, select as selectBox } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { count, sentence } from "../shared/format.js";
import { ACTIONS, add, edit, focusSelection } from "./actions.js";
import * as edits from "./edits.js";
import { edgeKey } from "./graph.js";
import { lifeForm, textField, withKey } from "./life.js";
import {
  groupOf,
  GROUPS,
  kindOf,
  locate,
  membersOf,
  namesIn,
  nodeName,
  partName,
  usualTime,
} from "./parts.js";
import { whatIfButton } from "./results.js";
import { change, elements, nodesById, select, state } from "./state.js";
import { mistakeOf, study } from "./study.js";

/** @import { Child } from "../shared/dom.js" */
/** @import { Drawing, Json, Node } from "./state.js" */
/** @typedef {NonNullable<ReturnType<typeof locate>>} Found */

const UNITS = {
  h: "hours",
  d: "days",
  w: "weeks",
  y: "years",
  min: "minutes",
  s: "seconds",
  ms: "milliseconds",
  cycles: "cycles",
  km: "kilometres",
};
const LEVELS = { "0.6": "60 %", "0.8": "80 %", "0.9": "90 %", "0.95": "95 %", "0.99": "99 %" };

export function inspector() {
  const { selection } = state, [key] = selection, found = key && locate(state.drawing, key);
  let content = modelPanel;
  if (selection.length > 1) content = severalPanel;
  else if (key?.includes(">")) content = () => edgePanel(key);
  else if (found && typeof found.part === "string") content = () => elementPanel(found, key);
  else if (found) content = () => found.part ? groupPanel(found, key) : nodePanel(found.node);
  return h("aside", { "aria-label": "Settings" }, h("div", { key: selection.join() }, content()));
}

/** @param {string} title @param {Child[]} content */
function section(title, ...content) {
  return h("section.stack", { key: title, "aria-label": title }, h("h2", null, title), content);
}

/** @param {string} label @param {() => unknown} onclick */
function button(label, onclick) {
  return h("button", { onclick }, label);
}

/** @param {string} label @param {string} value @param {Record<string, string>} options @param {(value: string) => void} set @param {string} [hint] */
function choice(label, value, options, set, hint) {
  const onchange = (/** @type {any} */ event) => set(event.target.value);
  return field(label, selectBox({ value, onchange }, options), hint);
}

/** `set` gives the reason if it refuses the name. @param {string} name @param {(name: string) => string | void} set */
function nameField(name, set) {
  const onchange = (/** @type {any} */ { target }) => {
    const refusal = target.value.trim() !== name && set(target.value.trim().toWellFormed());
    if (refusal) notify(refusal), target.value = name;
  };
  const onkeydown = (/** @type {KeyboardEvent} */ event) =>
    event.key === "Enter" && focusSelection() || true;
  const props = {
    id: "name",
    value: name,
    maxlength: 100,
    autocomplete: "off",
    spellcheck: "false",
  };
  return field("Name", h("input", { ...props, onchange, onkeydown }));
}

function modelPanel() {
  const { drawing } = state, { question } = study;
  const asking = (/** @type {string} */ key) => (/** @type {string} */ value) => {
    Object.assign(question, { [key]: value });
    state.redraw();
  };
  return [
    section(
      "Model",
      choice("Unit of time", drawing.time_unit, UNITS, (unit) => {
        change((d) => void (d.time_unit = unit));
      }, "Of plain numbers, here and in the data. A time may carry its own, as in 2y."),
      choice(
        "Connections",
        `${drawing.directed}`,
        { true: "Directed: one way only", false: "Undirected: both ways" },
        (value) => change((d) => void (d.directed = value === "true")),
      ),
    ),
    section(
      "Study",
      textField("Times for P(t)", question.at, asking("at"), { placeholder: "such as 1000; 1y" }),
      h(
        "div.fields",
        null,
        textField("γ, %", question.gamma, asking("gamma"), { inputmode: "decimal" }),
        choice("Confidence", question.confidence, LEVELS, asking("confidence")),
      ),
    ),
    section(
      "Common causes",
      drawing.common_cause.map(causeRow),
      h("small", null, "To add one, select the elements that can fail together, with Shift."),
    ),
  ];
}

/** @param {Json} cause @param {number} index */
function causeRow(cause, index) {
  const set = (/** @type {string} */ text) =>
    change((d) => void (d.common_cause[index].beta = text), `beta ${index}`);
  return h(
    "div.cause",
    null,
    textField(`Share β of ${edits.causeMembers(cause).join(", ")}`, cause.beta, set),
    button("Remove", () => change((d) => void d.common_cause.splice(index, 1))),
  );
}

function severalPanel() {
  const parts = state.selection.map((key) => locate(state.drawing, key)?.part ?? null);
  const names = [...new Set(parts.flatMap(namesIn))], [first, ...others] = names;
  const copyLife = (/** @type {Drawing} */ { elements: all }) => {
    for (const each of all) if (others.includes(each[0])) each[1] = elements().get(first) ?? {};
  };
  return [
    section(
      `${count(names.length, "element")} selected`,
      h("p.muted", null, names.slice(0, 30).join(", ")),
      names.length > 1 && [
        button("Group as k of n", ACTIONS.vote.run),
        button("Group as cold standby", ACTIONS.standby.run),
        button("Add a common cause", () => addCause(names)),
        h("button.wrapping", { onclick: () => change(copyLife) }, `Give all the life of ${first}`),
      ],
    ),
  ];
}

/** @param {string[]} of */
function addCause(of) {
  change((drawing) => (drawing.common_cause.push({ of, beta: "0.1" }), []));
}

/** @param {string} key */
function edgePanel(key) {
  const [from, to] = key.split(">");
  const [start, end] = [from, to].map((id) => nodeName(/** @type {Node} */ (nodesById().get(id))));
  const reverse = () =>
    edit((drawing) => {
      edits.remove(drawing, [key]);
      edits.connect(drawing, to, from);
      return drawing.edges.filter((e) => e.includes(from) && e.includes(to)).map(edgeKey).slice(-1);
    });
  return [
    section(
      "Connection",
      h("p.muted", null, `From ${start} to ${end}. A connection never fails.`),
      h(
        "div.row",
        null,
        button("Insert an element", () => add(true)),
        state.drawing.directed && button("Reverse", reverse),
        button("Delete", ACTIONS.remove.run),
      ),
    ),
  ];
}

/** @param {Node} node */
function nodePanel({ id, kind, name }) {
  const about = kind === "junction"
    ? "A junction joins connections, and never fails."
    : "The system works while working blocks lead from the source to the sink.";
  const set = (/** @type {string} */ text) =>
    change((d) => void Object.assign(locate(d, id)?.node ?? {}, { name: text || null }));
  return [
    section(sentence(`${kind} `).slice(0, -2), nameField(name ?? "", set), h("small", null, about)),
  ];
}

/** @param {Found} found @param {string} key */
function placeButtons({ parent, node, part }, key) {
  const copy = (/** @type {"series" | "parallel"} */ how) =>
    button(
      `Copy in ${how}`,
      () => edit((d) => parent ? edits.group(d, [key], how) : edits.addCopy(d, key, how)),
    );
  const again = () => edit((d) => [edits.addNode(d, part, node.x, node.y).id]);
  return h(
    "div.row",
    null,
    copy("series"),
    copy("parallel"),
    typeof part === "string" && h(
      "button",
      { onclick: again, title: "A second block for the same physical part" },
      "Use in another place",
    ),
    parent && button("Select its group", () => select([key.replace(/\/\d+$/, "")])),
  );
}

/** @param {Found} found @param {string} key */
function groupPanel(found, key) {
  const part = /** @type {Json} */ (found.part), kind = kindOf(part), members = membersOf(part);
  const alter = (/** @type {(group: Json, d: Drawing) => Json | void} */ how, step = "") =>
    change((drawing) => {
      const own = /** @type {Found} */ (locate(drawing, key)),
        group = /** @type {Json} */ (own.part);
      own.replace(how(group, drawing) ?? group);
    }, step);
  const setting = (/** @type {string} */ name) => (/** @type {string} */ text) =>
    alter((group) => ({ [kind]: withKey(group[kind], name, text) }), `${key} ${name}`);
  const raise = (/** @type {number} */ n) =>
    alter((group) => void membersOf(group).splice(n - 1, 2, members[n], members[n - 1]));
  const counts = members.map((_, n) => [n + 1, `${n + 1} of ${members.length}`]);
  return [
    section(
      "Group",
      choice("Kind", kind, GROUPS, (other) => alter((group) => groupOf(other, membersOf(group)))),
      kind === "k_of_n" &&
        choice("How many must work", part[kind].k, Object.fromEntries(counts), setting("k")),
      kind === "standby" &&
        textField("Chance that the switch works", part[kind].switch, setting("switch"), {
          placeholder: "1",
          hint: "The first member runs. The others wait in this order, and do not age meanwhile.",
        }),
    ),
    section(
      "Members",
      h(
        "ol.members",
        null,
        members.map((member, n) =>
          h(
            "li.row.spread",
            null,
            h("button.link", { onclick: () => select([`${key}/${n}`]) }, partName(member)),
            n > 0 && button("Move up", () => raise(n)),
          )
        ),
      ),
      h(
        "div.row",
        null,
        button("Add a member", () => {
          change((drawing) => (edits.duplicate(drawing, [`${key}/${members.length - 1}`]), [key]));
        }),
        !found.parent && button("Ungroup", () => edit((drawing) => edits.ungroup(drawing, key))),
        button("Add a common cause", () => addCause([...new Set(namesIn(part))])),
      ),
    ),
    section("Place", placeButtons(found, key)),
  ];
}

/** @param {Found} found @param {string} key */
function elementPanel(found, key) {
  const name = /** @type {string} */ (found.part), mistake = mistakeOf(name);
  const { repair, ...life } = elements().get(name) ?? {};
  const put = (/** @type {Json} */ keys, /** @type {unknown} */ repaired, step = "") =>
    change((drawing) => {
      const own = drawing.elements.find(([each]) => each === name);
      if (own) own[1] = withKey(keys, "repair", "reliability" in keys ? "" : repaired ?? "");
    }, step);
  const rename = (/** @type {string} */ to) => {
    if (!to || elements().has(to)) {
      return to ? `There is already an element ${to}.` : "It needs a name.";
    }
    const { improve } = study.question, factor = improve.get(name);
    if (factor && improve.delete(name)) improve.set(to, factor);
    change((drawing) => edits.rename(drawing, name, to));
  };
  const [, repairKey] = mistake?.key?.match(/^repair\.?(.*)/) ?? [];
  const isDetailed = repair && typeof repair === "object";
  const setRepair = (/** @type {unknown} */ value, step = "") => put(life, value, step);
  const detailed = {
    distribution: "exponential",
    mean: repair || usualTime("repair", state.drawing.time_unit),
  };
  return [
    section("Element", nameField(name, rename)),
    section(
      "Life",
      lifeForm({
        id: "life",
        name,
        keys: life,
        set: (keys, step) => put(keys, repair, step),
        mistake,
      }),
      whatIfButton(name, "What if it lasted twice as long?"),
    ),
    (repair || !("reliability" in life)) && section(
      "Repair",
      isDetailed
        ? lifeForm({
          id: "repair",
          name,
          keys: repair,
          set: setRepair,
          mistake: { key: repairKey },
        })
        : [
          textField(
            `Mean time to repair, ${state.drawing.time_unit}`,
            repair,
            (text) => setRepair(text, `${name} repair`),
            { placeholder: "not repaired", "aria-invalid": `${repairKey !== undefined}` },
          ),
          repairKey !== undefined && h("p.error", null, sentence(`it ${mistake?.text}`)),
        ],
      h(
        "div.row",
        null,
        isDetailed
          ? button("Only a mean time", () => setRepair(repair.mean ?? repair.median ?? ""))
          : button("A distribution or data…", () => setRepair(detailed)),
        repair && button("Use for all elements", () => {
          change(({ elements: all }) => {
            for (const [, keys] of all) if (!("reliability" in keys)) keys.repair = repair;
          });
        }),
      ),
    ),
    section("Place", placeButtons(found, key)),
  ];
}
