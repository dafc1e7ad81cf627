// Opening and saving the model, and what to do when it has changed on disk meanwhile.

import { ApiError, messageOf, request, send } from "../shared/api.js";
import { ask, notify } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { sentence } from "../shared/format.js";
import { complete } from "./layout.js";
import { isUnsaved, start, state } from "./state.js";
import { draft } from "./study.js";
import { fit } from "./viewport.js";

let saving = Promise.resolve();

export async function open() {
  const { drawing, ...file } = await request("model");
  complete(drawing);
  state.file = file;
  start(drawing);
  fit();
}

/** One at a time, since each needs the version that the one before has made. */
export function save() {
  saving = saving.then(async () => {
    const body = draft();
    try {
      state.file.version = (await request("save", { body })).version;
      state.saved = body.drawing;
      state.redraw();
    } catch (error) {
      if (error instanceof ApiError && error.status === 409) return askAboutConflict();
      const problem = h("p", null, sentence(messageOf(error)), " Your drawing is still here.");
      ask({ title: "The model is not saved", body: problem });
    }
  });
}

function askAboutConflict() {
  const { name } = state.file;
  const onclick = () => fetchFile("model.yaml", draft(), name.replace(/(\.\w+)?$/, "-drawn$1"));
  ask({
    title: `${name} has changed on disk`,
    confirm: "Open the file from disk",
    body: [
      h(
        "p",
        null,
        "Something else has written to it since you opened it, so nothing was saved. Opening it " +
          "again discards your changes: download them first to keep them.",
      ),
      h("div.row", null, h("button", { type: "button", onclick }, "Download my version")),
    ],
    submit: open,
  });
}

/** Follows a change that another program has made, unless that would lose ours. */
export async function refresh() {
  await saving;
  const known = state.file.version, answer = await request("version").catch(() => null);
  if (!answer || answer.version === known || known !== state.file.version) return;
  if (isUnsaved()) {
    return notify(`${state.file.name} has changed on disk, so it cannot be saved over.`);
  }
  await open().then(
    () => notify(`${state.file.name} has changed on disk, and is opened again.`),
    (error) => notify(sentence(messageOf(error))),
  );
}

/** Has the browser save the answer to a request. @param {string} path @param {object} body @param {string} name */
export async function fetchFile(path, body, name) {
  try {
    download(await (await send(path, { body, seconds: 600 })).blob(), name);
  } catch (error) {
    notify(sentence(messageOf(error)));
  }
}

/** @param {Blob} content @param {string} name */
export function download(content, name) {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
