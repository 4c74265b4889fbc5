// Changes the simulator through its console's commands, and follows what they do.

import { ask, repeat } from "../common/api.js";
import { attempt, button, fill, h, plainly, toolbar } from "../common/dom.js";
import { t } from "../common/words.js";

const changes = new EventTarget();

/**
 * @param {string} command
 * @param {string[]} words These may hold spaces.
 */
export async function tell(command, ...words) {
  const { answer } = await ask("POST simulator/commands", { body: { command, arguments: words } });
  changes.dispatchEvent(new Event("change"));
  return answer;
}

/**
 * Shows what `load` gives: twice a second, and after each command. While it fails, `place` says why.
 * @template T
 * @param {AbortSignal} signal
 * @param {Element} place
 * @param {() => Promise<T>} load
 * @param {(loaded: T) => void} show
 */
export function follow(signal, place, load, show) {
  let [asked, shown] = [0, 0];
  const work = async () => {
    const own = ++asked;
    const loaded = await load();
    // An answer that was overtaken would undo a command on the screen.
    if (own < shown) return;
    shown = own;
    show(loaded);
  };
  const update = () => attempt(place, work);
  changes.addEventListener("change", update, { signal });
  repeat(signal, () => 500, update);
}

/**
 * Makes an element for each item once, and then only updates it, so that what is being typed stays.
 * @template T
 * @param {Element} parent
 * @param {(item: T) => string} key
 * @param {(item: T) => {element: Element, update: (item: T) => void}} make
 * @returns {(items: T[]) => void}
 */
export function keeping(parent, key, make) {
  /** @type {ReturnType<typeof make>[]} */
  let made = [];
  let keys = "";
  return (items) => {
    if (keys !== items.map(key).join("\n")) {
      [keys, made] = [items.map(key).join("\n"), items.map(make)];
      parent.replaceChildren(...made.map((one) => one.element));
    }
    for (const [place, item] of items.entries()) made[place]?.update(item);
  };
}

/**
 * A button that shows in `place` why its command failed.
 * @param {string} label
 * @param {Element} place
 * @param {string} command
 * @param {string[]} words
 */
export function commandButton(label, place, command, ...words) {
  return button(label, () => attempt(place, () => tell(command, ...words)));
}

/**
 * A field with a button that sends what is in it.
 * @param {HTMLInputElement | HTMLSelectElement} field
 * @param {Element} place
 * @param {(text: string) => Promise<unknown>} send
 * @param {Child[]} others
 */
export function setter(field, place, send, ...others) {
  const submit = async () => {
    await send(field.dataset.verbatim === undefined ? plainly(field) : field.value);
    field.value = "";
  };
  return toolbar(() => attempt(place, submit), field, h("button", {}, t("Set")), others);
}

/**
 * @param {string} label
 * @param {string} [placeholder]
 */
export function entry(label, placeholder) {
  return h("input", { "aria-label": label, placeholder, required: true, autocomplete: "off", spellcheck: "false" });
}

/** For all that the screens have no control for. */
export function commandLine() {
  const [field, answer] = [entry(t("Command"), "help"), h("div", { "aria-live": "polite" })];
  const send = async () => fill(answer, h("pre", {}, await tell(field.value)));
  return [toolbar(() => attempt(answer, send), field, h("button", {}, t("Send"))), answer];
}
