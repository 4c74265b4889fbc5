// One view: its name, its device, and the controls of its range.

import { ask, route } from "../common/api.js";
import {
  attempt,
  button,
  checkbox,
  fill,
  h,
  labelled,
  plainly,
  select,
  setText,
  toolbar,
  trouble,
} from "../common/dom.js";
import { busOn, linkChooser, placeText } from "../common/link.js";
import { mayWrite } from "../common/live.js";
import { t } from "../common/words.js";
import { askFor } from "./asking.js";
import { holdsBits, isWritable, onWire, ordersOf, plcNumber, TABLES, TYPES } from "./formats.js";
import { MAX_COUNT, PERIODS } from "./kept.js";
import { reading } from "./reading.js";

/**
 * @param {import("./kept.js").Kept} view It is changed in place.
 * @param {object} screen
 * @param {() => void} screen.changed
 * @param {() => void} screen.close
 * @param {() => void} screen.remove
 * @param {AbortSignal} screen.signal
 */
export function viewPanel(view, { changed, close, remove, signal }) {
  const name = h("input", { class: "name", value: view.name, maxlength: 60, "aria-label": t("Name of the view") });
  const id = h("input", { type: "number", min: 0, max: 255, value: view.place.id, required: true });
  const address = h("input", { value: view.address, size: 12, maxlength: 40, required: true, spellcheck: "false" });
  const count = h("input", { type: "number", value: view.count, min: 1, max: MAX_COUNT, required: true });
  const [table, type] = [select(TABLES, view.table), select(TYPES, view.type)];
  const order = select(ordersOf(view.type), view.order);
  /** @type {[string, string][]} */
  const periods = PERIODS.map((time) => [String(time), time ? `${time / 1000} s` : t("Off")]);
  const every = select(periods, String(view.every));
  const multiple = checkbox(t("Write with function 15 or 16"), view.multiple);
  const [message, result, hint] = [h("div"), h("div"), h("p", { class: "note" })];
  const traffic = h("a", {}, t("Traffic"));
  const place = button("", () => attempt(message, move), { class: "whither", title: t("Change the device") });
  const element = h("section", { class: "panel register-view" });
  let following = new AbortController();
  /** What is being followed, and its first address if the server has told that. */
  let [followed, start] = ["", -1];
  let read = async () => {};

  const rangeOf = () => JSON.stringify([view.place, view.table, view.address, view.count, view.type, view.order]);

  function fit() {
    const bus = busOn(view.place.link);
    element.ariaLabel = view.name;
    setText(place, placeText(view.place));
    traffic.hidden = !bus;
    traffic.href = route("lines", { bus, tool: "traffic" });
    type.disabled = order.disabled = holdsBits(view.table);
    multiple.element.hidden = !isWritable(view.table) || !mayWrite();
  }

  /**
   * An address such as 40001 names its table too.
   * @param {string} found
   * @param {number} first
   */
  function takeStart(found, first) {
    table.value = view.table = found;
    [followed, start] = [rangeOf(), first];
    const number = Number(view.address);
    const fills = { number: view.address, address: `${found}:${first}`, other: `${found}:${number}` };
    const isAsInModScan = /^0\d{3}$/.test(view.address) && number > 0;
    hint.hidden = !isAsInModScan && (Number.isNaN(number) || number === first || number > 0xffff);
    setText(
      hint,
      isAsInModScan
        ? t("Addresses count from 0 here. For ModScan's {number}, type {plc}.", {
            number: view.address,
            plc: plcNumber(found, first - 1),
          })
        : t("{number} is a PLC number, and means {address}. For that number on the wire, type {other}.", fills),
    );
    fit();
    changed();
  }

  /** Tells whether the range is a new one. */
  function follow() {
    fit();
    if (followed === rangeOf()) return false;
    following.abort();
    following = new AbortController();
    [followed, start, hint.hidden] = [rangeOf(), -1, true];
    const fresh = reading(view, takeStart, AbortSignal.any([signal, following.signal]));
    read = fresh.read;
    fill(result, fresh.elements);
    return true;
  }

  /** Cells of the earlier range must not stand under a form that names another. */
  function halt() {
    following.abort();
    [followed, hint.hidden] = ["", true];
    fill(result, trouble(t("Nothing is read until each field above is valid.")));
    return true;
  }

  function apply() {
    const orders = ordersOf(type.value);
    if (!orders.includes(order.value)) order.replaceChildren(...orders.map((name) => new Option(name)));
    if (!form.reportValidity()) return halt();
    // Else a number such as 40001 would take the view back to its own table.
    if (table.value !== view.table && plainly(address) === view.address && start >= 0) address.value = onWire(start);
    view.place = { ...view.place, id: Number(id.value) };
    [view.table, view.address, view.count] = [table.value, plainly(address), Number(count.value)];
    [view.type, view.order] = [type.value, order.value];
    [view.every, view.multiple] = [Number(every.value), multiple.box.checked];
    changed();
    return follow();
  }

  async function move() {
    const chooser = linkChooser(await ask("GET links", { signal }), view.place);
    await askFor(t("Change the device"), h("div", { class: "toolbar" }, chooser.elements), t("Read"), async () => {
      view.place = chooser.get();
      id.value = String(view.place.id);
      changed();
      follow();
    });
  }

  const form = toolbar(
    () => apply() || read(),
    [labelled(t("Id"), id), labelled(t("Table"), table), labelled(t("Address"), address), labelled(t("Count"), count)],
    [labelled(t("Type"), type), labelled(t("Byte order"), order), labelled(t("Repeat"), every)],
    h("button", { class: "primary" }, t("Read")),
    multiple.element,
  );
  form.addEventListener("change", apply);
  name.addEventListener("change", () => {
    name.value = view.name = name.value.trim() || view.name;
    fit();
    changed();
  });
  const ends = h("span", { class: "toolbar ends" }, button(t("Close"), close), button(t("Remove"), remove));
  fill(element, h("div", { class: "toolbar" }, name, place, traffic, ends), message, form, hint, result);
  follow();
  return element;
}
