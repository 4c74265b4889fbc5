// The dialogs that start, stop, mark, review and correct a batch.

import { ask, route } from "../common/api.js";
import { confirmed, open } from "../common/dialog.js";
import { attempt, button, fill, h, labelled, select } from "../common/dom.js";
import { live, now } from "../common/live.js";
import { zone } from "../common/printing.js";
import { localTime, t } from "../common/words.js";
import { DETAILS } from "./words.js";

const LONGEST_TEXT = 1000;

/** @param {Record<string, string | boolean | null | undefined>} [attributes] */
const input = (attributes = {}) => h("input", { maxlength: LONGEST_TEXT, ...attributes });

/** @param {Api.Batch} batch */
function showBatch({ number }) {
  location.hash = route("batches", { number });
}

/**
 * Stays open until `submit` has worked, and gives what that gave.
 * @param {string} heading
 * @param {string} action
 * @param {Child} content
 * @param {() => Promise<Api.Batch>} submit
 * @returns {Promise<Api.Batch | undefined>}
 */
async function form(heading, action, content, submit) {
  const [dialog, message] = [h("dialog", { "aria-label": heading, class: "asking" }), h("div")];
  const sending = h("button", { class: "primary" }, action);
  /** @type {Api.Batch | undefined} */
  let batch;
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    sending.disabled = true;
    await attempt(message, async () => {
      batch = await submit();
      dialog.close();
    });
    sending.disabled = false;
  };
  const cancel = button(t("Cancel"), () => dialog.close());
  const ending = h("div", { class: "toolbar ending" }, cancel, sending);
  fill(dialog, h("h2", {}, heading), h("form", { class: "stack", onsubmit }, content, message, ending));
  await open(dialog);
  return batch;
}

/** @param {string | null} next The number that counting gives. */
function newBatch(next) {
  const number = input({ placeholder: next, autofocus: true, autocomplete: "off" });
  const [product, load, operator, notes] = [input(), input(), input({ value: live.session.name }), input()];
  // A scanner ends with Enter, which must not start anything.
  number.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    product.focus();
  });
  const inputs = { number, product, load, operator, notes };
  const names = { number: t("Batch number"), ...DETAILS };
  const pairs = /** @type {[keyof typeof inputs, HTMLInputElement][]} */ (Object.entries(inputs));
  return {
    content: pairs.map(([key, own]) => labelled(names[key], own)),
    body: () => Object.fromEntries(pairs.map(([key, own]) => [key, own.value])),
  };
}

/**
 * @param {string} name Of the process.
 * @param {string | null} next
 */
export function startBatch(name, next) {
  const { content, body } = newBatch(next);
  const start = () => ask("POST processes/{name}/start", { name, body: body(), params: { zone } });
  return form(t("Start a batch of {name}", { name }), t("Start batch"), content, start);
}

/**
 * @param {string} name Of the process.
 * @param {string} number
 */
export async function stopBatch(name, number) {
  if (!(await confirmed(t("Stop batch"), h("p", {}, t("End batch {number} now, and seal it?", { number }))))) return;
  // While the question stood, its condition may have ended it and started another.
  const { batches } = await ask("GET processes");
  if (batches.some((one) => one.number === number && one.state === "running"))
    await ask("POST processes/{name}/stop", { name });
  location.hash = route("batches", { number });
}

/**
 * @param {string} name Of the process.
 * @param {string | null} next
 */
export async function markBatch(name, next) {
  const { content, body } = newBatch(next);
  const time = (/** @type {number} */ ago) =>
    h("input", { type: "datetime-local", step: 1, required: true, value: localTime(now() - ago).replace(" ", "T") });
  const [from, to] = [time(3_600_000), time(0)];
  const note = h("p", { class: "note" }, t("Its record will say that it was marked afterwards."));
  const mark = () =>
    ask("POST processes/{name}/mark", { name, body: body(), params: { from: from.value, to: to.value, zone } });
  const all = [note, content, labelled(t("From"), from), labelled(t("To"), to)];
  const batch = await form(t("Mark a batch of {name} in history", { name }), t("Mark in history"), all, mark);
  if (batch) showBatch(batch);
}

/**
 * @param {Api.Batch} batch
 * @param {"released" | "rejected"} decision
 */
export function reviewBatch({ number, verdict }, decision) {
  const name = input({ value: live.session.name, required: true, autocomplete: "username" });
  const password = input({ type: "password", required: true, autocomplete: "new-password", autofocus: true });
  const comment = input({ required: true });
  const action = decision === "released" ? t("Release") : t("Reject");
  const isOdd = decision === "released" && verdict !== "pass";
  const content = [
    isOdd && h("p", { class: "warning" }, t("This batch has not passed. Say why it is released.")),
    [labelled(t("Name"), name), labelled(t("Password"), password), labelled(t("Comment"), comment)],
  ];
  const body = () => ({ decision, name: name.value, password: password.value, comment: comment.value });
  const send = () => ask("POST batches/{name}/review", { name: number, body: body(), params: { zone } });
  return form(`${action}: ${t("Batch {number}", { number })}`, action, content, send);
}

/** @param {Api.Batch} batch */
export function correctBatch(batch) {
  const [value, comment] = [input({ value: batch.product }), input({ required: true })];
  const chosen = () => /** @type {keyof typeof DETAILS} */ (field.value);
  const field = select(Object.entries(DETAILS), "product", () => {
    value.value = batch[chosen()] ?? "";
  });
  const note = h("p", { class: "note" }, t("The record keeps the old text too."));
  const content = [note, labelled(t("What"), field), labelled(t("Right text"), value), labelled(t("Reason"), comment)];
  const body = () => ({ field: chosen(), value: value.value, comment: comment.value });
  const send = () => ask("POST batches/{name}/correct", { name: batch.number, body: body(), params: { zone } });
  return form(t("Correct the details"), t("Save"), content, send);
}
