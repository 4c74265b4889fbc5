// Questions that the user must answer before going on.

import { button, fill, h } from "./dom.js";
import { t } from "./words.js";

/**
 * Shows `dialog` until it is closed, or the user goes to another screen.
 * @param {HTMLDialogElement} dialog
 * @returns {Promise<string>} What it was closed with.
 */
export function open(dialog) {
  document.body.append(dialog);
  dialog.showModal();
  addEventListener("hashchange", () => dialog.close(), { once: true });
  return new Promise((closed) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      closed(dialog.returnValue);
    }),
  );
}

/**
 * Shows a dialog until one of its buttons is pressed. The first has the focus, and Escape means it too.
 * @param {string} heading
 * @param {Child} content
 * @param {string[]} choices
 * @returns {Promise<string>}
 */
export function choose(heading, content, choices) {
  const dialog = h("dialog", { "aria-label": heading });
  const buttons = choices.map((choice, index) =>
    button(choice, () => dialog.close(choice), index ? { class: "primary" } : { autofocus: true }),
  );
  fill(dialog, h("h2", {}, heading), content, h("div", { class: "toolbar" }, buttons));
  return open(dialog);
}

/**
 * @param {string} action
 * @param {Child} content
 */
export async function confirmed(action, content, heading = action) {
  return (await choose(heading, h("div", {}, content), [t("Cancel"), action])) === action;
}
