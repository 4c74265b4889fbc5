// What a point holds, and the pin that may hold it there.

import { h, setText } from "../common/dom.js";
import { t } from "../common/words.js";
import { commandButton } from "./console.js";

/**
 * @param {number} id
 * @param {string} point
 * @param {Element} place For errors.
 */
export function valueCell(id, point, place) {
  const [text, unit] = [h("strong"), h("span", { class: "unit" })];
  const unpin = commandButton(t("Unpin"), place, "unpin", `${id}/${point}`);
  const pin = h("span", { class: "pin", hidden: true }, h("span", { class: "note" }, t("Pinned")), " ", unpin);
  /** @param {Api.SimulatedValue} value */
  const update = (value) => {
    setText(text, value.text ?? t("Missing"));
    setText(unit, (value.text !== null && value.unit) || "");
    text.classList.toggle("note", value.text === null);
    pin.hidden = !value.is_pinned;
  };
  return { cell: h("td", { class: "held", "data-point": point }, text, " ", unit, " ", pin), update };
}
