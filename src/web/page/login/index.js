// Asks for a name and a password.

import { ask } from "../common/api.js";
import { attempt, fill, h, labelled, panel, toolbar } from "../common/dom.js";
import { t } from "../common/words.js";

export const title = t("Log in");

/** @param {View} view */
export function show({ root }) {
  const name = h("input", { autocomplete: "username", autocapitalize: "none", required: true });
  const password = h("input", { type: "password", autocomplete: "current-password", required: true });
  const message = h("div");
  const logIn = async () => {
    await ask("POST session", { body: { name: name.value, password: password.value } });
    location.reload();
  };
  const form = toolbar(
    () => attempt(message, logIn),
    labelled(t("User name"), name),
    labelled(t("Password"), password),
    h("button", { class: "primary" }, title),
  );
  root.classList.add("login");
  fill(root, panel(title, form, message));
  name.focus();
}
