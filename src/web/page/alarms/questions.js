// The dialogs for acknowledging with a comment, and for shelving.

import { confirmed } from "../common/dialog.js";
import { h, labelled, select } from "../common/dom.js";
import { alarmLabel, levelText } from "../common/values.js";
import { t } from "../common/words.js";

const LONGEST_COMMENT = 500;

/** @param {Api.Alarm} alarm */
const named = (alarm) => `${levelText(alarm)} · ${alarmLabel(alarm)}`;

/**
 * Gives nothing if the user cancels.
 * @param {string} action
 * @param {Child} content What stands above the comment.
 */
async function withComment(action, content) {
  const input = h("input", { maxlength: LONGEST_COMMENT, autofocus: true });
  input.addEventListener("keydown", (event) => {
    // Enter also ends a word in a Chinese input method.
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    input.closest("dialog")?.close(action);
  });
  const form = h("div", { class: "stacked" }, content, labelled(t("Comment"), input));
  return (await confirmed(action, form)) ? { comment: input.value.trim() || undefined } : undefined;
}

/** @param {Api.Alarm[]} alarms */
export function askForComment(alarms) {
  const [only, another] = alarms;
  const what = only && !another ? named(only) : t("{count} alarms", { count: alarms.length });
  return withComment(t("Acknowledge"), h("p", {}, what));
}

/** @param {Api.Alarm} alarm */
export async function askHowToShelve(alarm) {
  /** @type {[string, string][]} */
  const times = [
    ["15m", t("15 minutes")],
    ["1h", t("1 hour")],
    ["2h", t("2 hours")],
    ["4h", t("4 hours")],
    ["8h", t("8 hours")],
    ["24h", t("24 hours")],
  ];
  const time = select(times, "1h");
  const effect = t(
    "It makes no sound and sends no message for this time. Then it comes back if its cause is still there.",
  );
  const content = [h("p", {}, named(alarm), h("small", {}, effect)), labelled(t("Shelve for"), time)];
  const answer = await withComment(t("Shelve"), content);
  return answer && { ...answer, time: time.value };
}
