// A grid of any device's registers or bits.

import { ask, repeat } from "../common/api.js";
import { attempt, checkbox, empty, fill, h, labelled, select, toolbar } from "../common/dom.js";
import { live } from "../common/live.js";
import { localTime, t } from "../common/words.js";

/** The registers that each type takes. */
const SIZES = { u16: 1, i16: 1, hex: 1, bcd16: 1, u32: 2, i32: 2, f32: 2, bcd32: 2, u64: 4, i64: 4, f64: 4 };
const PLC_DIGITS = new Map(Object.entries({ coil: 0, discrete: 1, input: 3, holding: 4 }));

/** @param {number} number */
const hex = (number) => `0x${number.toString(16).toUpperCase().padStart(4, "0")}`;

/**
 * @param {Api.Sample} sample
 * @param {boolean} inHex
 */
function cell({ point, value, text, quality }, inHex) {
  const [table = "", place] = point.split(":");
  const address = Number(place);
  const plc = `${PLC_DIGITS.get(table)}${String(address + 1).padStart(address < 9999 ? 4 : 5, "0")}`;
  const shown = typeof value === "boolean" ? String(+value) : inHex ? hex(Number(value)) : text;
  const words = { good: shown, missing: `○ ${t("Missing")}`, error: "✕" };
  return h(
    "div",
    { "data-address": address },
    h("dt", {}, address, h("small", {}, `${hex(address)} · ${plc}`)),
    h("dd", { class: quality === "error" && "danger" }, words[quality]),
  );
}

/**
 * @param {Api.Bus} bus
 * @param {View} view
 */
export function registers(bus, { signal }) {
  const firstId = live.site.devices.find((device) => device.bus === bus.name)?.id ?? 1;
  const id = h("input", { value: firstId, size: 4, required: true });
  const kind = select([
    ["holding", t("Holding registers (03)")],
    ["input", t("Input registers (04)")],
    ["coil", t("Coils (01)")],
    ["discrete", t("Discrete inputs (02)")],
  ]);
  const start = h("input", { value: "0", size: 6, required: true, pattern: "\\d+|0[xX][0-9a-fA-F]+" });
  const count = h("input", { type: "number", value: 16, min: 1, max: 500, required: true });
  const [type, order] = [select(Object.keys(SIZES)), select([])];
  const again = checkbox(t("Repeat"));
  const result = h("div", {}, empty(t("Choose a range, and read it. Addresses count from 0, as on the wire.")));
  const isBits = () => kind.value === "coil" || kind.value === "discrete";
  const size = () => (isBits() ? 1 : SIZES[/** @type {keyof typeof SIZES} */ (type.value)]);
  let asked = 0;

  const read = async () => {
    const [first, inHex, turn] = [Number(start.value), type.value === "hex", ++asked];
    const range = `${kind.value}:${first}-${first + Number(count.value) * size() - 1}`;
    const point = isBits() ? range : `${range}:${inHex ? "u16" : type.value}:${order.value}`;
    const samples = await ask("GET buses/{name}/read", { name: bus.name, params: { id: id.value, point }, signal });
    if (turn !== asked) return;
    const errors = new Set(samples.flatMap((sample) => sample.error ?? []));
    const cells = samples.map((sample) => cell(sample, inHex));
    fill(
      result,
      h("p", { class: "note" }, `${t("Id")} ${id.value} · ${point} · ${localTime(samples[0]?.time ?? 0)}`),
      [...errors].map((error) => h("p", { class: "trouble" }, error)),
      h("dl", { class: "registers" }, cells),
    );
  };
  const fitOrders = () => {
    const orders = size() === 1 ? ["ab", "ba"] : ["abcd", "cdab", "badc", "dcba"];
    if (!orders.includes(order.value)) order.replaceChildren(...orders.map((name) => new Option(name)));
    type.disabled = order.disabled = isBits();
  };
  const place = [labelled(t("Id"), id), labelled(t("Table"), kind), labelled(t("Address"), start)];
  const shape = [labelled(t("Count"), count), labelled(t("Type"), type), labelled(t("Byte order"), order)];
  const submit = h("button", { class: "primary" }, t("Read"));
  const form = toolbar(() => attempt(result, read), place, shape, submit, again.element);
  form.addEventListener("change", ({ target }) => {
    fitOrders();
    if (asked > 0 && target instanceof HTMLSelectElement) form.requestSubmit();
  });
  fitOrders();
  repeat(
    signal,
    () => 1000,
    () => again.box.checked && form.checkValidity() && attempt(result, read),
  );
  return [form, result];
}
