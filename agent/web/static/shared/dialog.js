// The modal dialog, and the notices that pass by at the foot of the page.

import { messageOf } from "./api.js";
import { byId, h, render } from "./dom.js";
import { sentence } from "./format.js";

/** @import { Child } from "./dom.js" */

const NOTICE_SECONDS = 6;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let noticeTimer;

/**
 * Shows a form. It closes when `submit` succeeds, and shows the error when that throws.
 * @param {object} form
 * @param {string} form.title
 * @param {Child} form.body
 * @param {string} [form.confirm] The text of the button. Without it, the dialog only informs.
 * @param {boolean} [form.wide]
 * @param {(fields: Record<string, string>) => unknown} [form.submit]
 */
export function ask({ title, body, confirm, wide, submit }) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
  const draw = (problem = "", isBusy = false) => {
    const onsubmit = async (/** @type {any} */ event) => {
      event.preventDefault();
      if (isBusy) return;
      const fields = Object.fromEntries(
        [...new FormData(event.target)].map(([k, v]) => [k, `${v}`]),
      );
      draw("", true);
      try {
        await submit?.(fields);
        dialog.close();
      } catch (error) {
        if (dialog.open) draw(sentence(messageOf(error)));
        else notify(sentence(messageOf(error)));
      }
    };
    const close = () => dialog.close();
    render(
      dialog,
      h(
        "form",
        { onsubmit },
        h("h2", { id: "dialog-title" }, title),
        body,
        problem && h("p.error", { role: "alert" }, problem),
        h(
          "div.buttons",
          null,
          h("button", { type: "button", onclick: close }, confirm ? "Cancel" : "Close"),
          confirm &&
            h("button.primary", { "aria-disabled": `${isBusy}` }, isBusy ? "Wait…" : confirm),
        ),
      ),
    );
  };
  render(dialog);
  draw();
  dialog.classList.toggle("wide", Boolean(wide));
  dialog.showModal();
}

/** @param {string} label @param {Child} control @param {Child} [hint] */
export function field(label, control, hint) {
  return h("label.field", null, h("span", null, label), control, hint && h("small", null, hint));
}

/** @param {Record<string, any>} props @param {Record<string, string>} options Labels by value. */
export function select(props, options) {
  return h(
    "select",
    props,
    Object.entries(options).map(([value, label]) => h("option", { value }, label)),
  );
}

/** @param {string} text */
export function notify(text) {
  render(byId("notice"), h("p", null, text));
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => render(byId("notice")), 1000 * NOTICE_SECONDS);
}
