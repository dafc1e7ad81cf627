// Logging in and out.

import { messageOf, request } from "../shared/api.js";
import { field } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { sentence } from "../shared/format.js";
import { follow, live } from "./live.js";

let problem = "";

export function loginPage() {
  const onsubmit = async (/** @type {any} */ event) => {
    event.preventDefault();
    try {
      await request("login", { body: Object.fromEntries(new FormData(event.target)) });
      problem = "";
      follow();
    } catch (error) {
      problem = sentence(messageOf(error));
      live.redraw();
    }
  };
  const mounted = (/** @type {HTMLElement} */ input) => input.focus();
  return h(
    "form.card.login.stack",
    { onsubmit },
    h("h1", null, "Log in"),
    h("p.muted", null, "No alarm is shown here until you do."),
    field(
      "Name",
      h("input", {
        name: "name",
        autocomplete: "username",
        autocapitalize: "none",
        required: true,
        mounted,
      }),
    ),
    field(
      "Password",
      h("input", {
        name: "password",
        type: "password",
        autocomplete: "current-password",
        required: true,
      }),
    ),
    problem && h("p.error", { role: "alert" }, problem),
    h("button.primary", null, "Log in"),
  );
}

export async function logOut() {
  await request("logout", { body: {} });
  location.reload();
}
