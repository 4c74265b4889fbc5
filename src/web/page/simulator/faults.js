// The faults of the line. They strike all devices.

import { ask } from "../common/api.js";
import { attempt, checkbox, fill, h, plainly, row, table } from "../common/dom.js";
import { t } from "../common/words.js";
import { entry, follow, keeping, tell } from "./console.js";

export const title = t("Faults");
export const isForAll = true;

/** @param {Api.SimulatedFault} fault */
export function rateText({ rate, delay_seconds }) {
  return `${Number((rate * 100).toPrecision(10))}%${delay_seconds === null ? "" : `:${delay_seconds}s`}`;
}

/** @param {Api.SimulatedFault} first */
function faultRow({ name, description }) {
  const [{ box, element: label }, message] = [checkbox(name), h("div")];
  const rate = entry(t("Share of {name}", { name }));
  let known = "";
  rate.value = "100%";
  const send = () => attempt(message, () => tell("fault", `${name}=${box.checked ? plainly(rate) : 0}`));
  box.addEventListener("change", send);
  rate.addEventListener("change", () => box.checked && send());
  const element = row(label, rate, h("td", { class: "prose" }, description, message));
  /** @param {Api.SimulatedFault} fault */
  const update = (fault) => {
    box.checked = fault.rate > 0;
    element.classList.toggle("warning", box.checked);
    if (!box.checked) known = "";
    else if (known !== rateText(fault)) rate.value = known = rateText(fault);
  };
  return { element, update };
}

/** @param {View} view */
export function show({ root, signal }) {
  const [body, message] = [h("tbody"), h("div")];
  const update = keeping(body, (/** @type {Api.SimulatedFault} */ fault) => fault.name, faultRow);
  fill(
    root,
    h(
      "p",
      { class: "note" },
      t("A fault strikes the exchanges of all devices. Only those that this link can have are listed."),
    ),
    message,
    h("div", { class: "stacked" }, table(title, [t("Fault"), t("Share of exchanges"), t("What happens")], body)),
  );
  follow(
    signal,
    message,
    () => ask("GET simulator", { signal }),
    ({ faults }) => update(faults.filter((fault) => fault.applies)),
  );
}
