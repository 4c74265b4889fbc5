// A dialog with a form, which stays open until what it asks for has been done.

import { open } from "../common/dialog.js";
import { attempt, button, fill, h } from "../common/dom.js";
import { t } from "../common/words.js";

/**
 * @param {string} heading
 * @param {Child} content
 * @param {string} action
 * @param {() => Promise<unknown>} work If it fails, the dialog says why.
 */
export async function askFor(heading, content, action, work) {
  const [dialog, message] = [h("dialog", { "aria-label": heading }), h("div")];
  const submit = h("button", { class: "primary" }, action);
  const cancel = button(t("Cancel"), () => dialog.close());
  /** @type {Promise<unknown> | undefined} */
  let working;
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = cancel.disabled = true;
    working = attempt(message, () => work().then(() => dialog.close()));
    await working;
    submit.disabled = cancel.disabled = false;
  };
  const buttons = h("div", { class: "toolbar answers" }, cancel, submit);
  fill(dialog, h("h2", {}, heading), h("form", { class: "stacked", onsubmit }, content, message, buttons));
  await open(dialog);
  await working;
}
