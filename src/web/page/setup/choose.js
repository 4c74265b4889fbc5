// Chooses the points of a device: from its profile, or by their addresses.

import { ask } from "../common/api.js";
import { attempt, button, checkbox, fill, h, labelled, select, setText } from "../common/dom.js";
import { t } from "../common/words.js";

const MAX_SHOWN = 400;
/** Each with the registers that it takes. @type {Record<string, number>} */
const TYPES = { u16: 1, i16: 1, u32: 2, i32: 2, f32: 2, u64: 4, i64: 4, f64: 4 };
/** @type {Record<number, string>} */
const LOW_WORD_FIRST = { 2: "cdab", 4: "ghefcdab" };

/** @param {(address: string) => void} add */
function addressForm(add) {
  let isUnadded = false;
  const table = select([
    ["holding", t("Holding register")],
    ["input", t("Input register")],
    ["coil", t("Coil")],
    ["discrete", t("Discrete input")],
  ]);
  const address = h("input", { type: "number", min: 0, max: 65535, value: 0 });
  const count = h("input", { type: "number", min: 1, max: 500, value: 1 });
  const type = select(Object.keys(TYPES));
  const order = select([
    ["", t("High word first")],
    ["low", t("Low word first")],
  ]);
  const size = () => (type.disabled ? 1 : (TYPES[type.value] ?? 1));
  const follow = () => {
    type.disabled = ["coil", "discrete"].includes(table.value);
    order.disabled = size() === 1;
  };
  const make = () => {
    if (!address.value || !address.reportValidity() || !count.reportValidity()) return;
    const [first, values] = [Number(address.value), Number(count.value) || 1];
    const format = [!type.disabled && type.value !== "u16" && type.value, order.value && LOW_WORD_FIRST[size()]];
    const last = first + values * size() - 1;
    add([table.value, values > 1 ? `${first}-${last}` : first, ...format.filter(Boolean)].join(":"));
    address.value = String(Math.min(last + 1, 65535));
    isUnadded = false;
  };
  follow();
  address.oninput = () => {
    isUnadded = address.value !== "";
  };
  const element = h(
    "div",
    { class: "toolbar", onchange: follow },
    labelled(t("Register table"), table),
    labelled(t("Address, from 0"), address),
    labelled(t("Data type"), type),
    labelled(t("Word order"), order),
    labelled(t("How many"), count),
    button(t("Add the address"), make),
  );
  return { element, isUnadded: () => isUnadded };
}

/**
 * @param {string[]} patterns As the file has them. They stay, unless the choice is changed.
 * @param {() => string} profile
 * @returns {import("./controls.js").Control}
 */
export function pointChooser(patterns, profile) {
  const filter = h("input", { type: "search", "aria-label": t("Filter"), placeholder: t("Filter") });
  const [list, count, message] = [h("div", { class: "offers" }), h("span", { class: "note" }), h("div")];
  /** @type {Api.PointOffer[]} */
  let offers = [];
  let wanted = patterns;
  let loaded = profile();

  const chosen = () => offers.filter((offer) => offer.is_chosen).map((offer) => offer.name);
  const matching = () =>
    offers.filter(({ name, label }) => `${name} ${label}`.toLowerCase().includes(filter.value.toLowerCase()));
  const counted = () => setText(count, t("Points chosen: {count}", { count: chosen().length }));
  /**
   * @param {Api.PointOffer[]} some
   * @param {boolean} isChosen
   */
  const choose = (some, isChosen) => {
    for (const offer of some) offer.is_chosen = isChosen;
    wanted = chosen();
    counted();
  };
  const draw = () => {
    const boxes = matching()
      .slice(0, MAX_SHOWN)
      .map((offer) => {
        const { box, element } = checkbox(offer.label, offer.is_chosen);
        box.onchange = () => choose([offer], box.checked);
        if (offer.label !== offer.name) element.append(h("small", {}, offer.name));
        return element;
      });
    fill(list, boxes, matching().length > MAX_SHOWN && h("p", { class: "note" }, t("There are more. Use the filter.")));
    counted();
  };
  /** @param {string[]} point */
  const load = (point) =>
    attempt(message, async () => {
      const asked = profile();
      const fresh = await ask("GET setup/points", { params: { profile: asked, point } });
      if (asked !== profile()) return;
      offers = fresh;
      if (point !== patterns) wanted = chosen();
      draw();
    });
  /** @param {boolean} isChosen */
  const chooseShown = (isChosen) => () => {
    choose(matching(), isChosen);
    draw();
  };
  /** @param {string} address */
  const add = (address) =>
    attempt(message, async () => {
      const params = { profile: profile(), point: address };
      const found = (await ask("GET setup/points", { params })).filter((offer) => offer.is_chosen);
      offers = [...offers.filter(({ name }) => !found.some((one) => one.name === name)), ...found];
      choose([], true);
      draw();
      list.scrollTop = list.scrollHeight;
    });
  const addresses = addressForm(add);
  filter.oninput = draw;
  load(patterns);
  const tools = h(
    "div",
    { class: "toolbar" },
    filter,
    button(t("Choose all"), chooseShown(true)),
    button(t("Choose none"), chooseShown(false)),
    count,
  );
  return {
    element: h("div", { class: "stack", role: "group" }, tools, list, addresses.element, message),
    read: () => {
      if (addresses.isUnadded()) throw new Error(t("Press “Add the address” first, or empty the address."));
      // Left out, the key would mean all measurements.
      if (wanted !== patterns && wanted.length === 0 && offers.length > 0)
        throw new Error(t("Choose at least one point."));
      return wanted.length > 0 ? wanted : null;
    },
    follow: () => {
      if (profile() === loaded) return;
      [loaded, wanted, offers] = [profile(), [], []];
      load([]);
    },
  };
}
