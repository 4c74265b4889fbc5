// The controls that say where a device is: a bus, a port or a host, its line's settings, and an id.

import { labelOf, lineControls } from "../find/line.js";
import { h, labelled, select } from "./dom.js";
import { live } from "./live.js";
import { t } from "./words.js";

/**
 * Where a device is, as the API takes it. What is left out is as the bus has it, or else as usual.
 * @typedef {{link: string, id: number, baud?: number, parity?: string, protocol?: string,
 *   data_bits?: number, stop_bits?: number}} Place
 */

const OTHER = "";

/**
 * The place that an address within the page gives.
 * @param {URLSearchParams} query
 * @returns {Partial<Place>}
 */
export function placeIn(query) {
  const [link, id, baud, parity, protocol] = ["link", "id", "baud", "parity", "protocol"].map(
    (name) => query.get(name) ?? undefined,
  );
  return { link, id: id ? Number(id) : undefined, baud: Number(baud) || undefined, parity, protocol };
}

/** @param {Place} place */
export function placeText({ link, id, baud, parity, protocol, data_bits, stop_bits }) {
  const bits = [data_bits === 7 && `${t("Data bits")} 7`, stop_bits === 2 && `${t("Stop bits")} 2`];
  const line = [baud, labelOf(parity), ...bits, labelOf(protocol)];
  return [busOn(link), link, ...line, `${t("Id")} ${id}`].filter(Boolean).join(" · ");
}

/** @param {string} link */
export const busOn = (link) => live.site.buses.find((bus) => bus.link === link)?.name;

/**
 * The name of the site's device that is at `place`.
 * @param {Place} place
 */
export const deviceAt = ({ link, id }) =>
  live.site.devices.find((device) => device.bus === busOn(link) && device.id === id)?.name;

/**
 * Put its `elements` in a form, which then checks them.
 * @param {Api.Link[]} offers As `GET links` gives them.
 * @param {Partial<Place>} wished
 */
export function linkChooser(offers, wished) {
  const first = wished.link ?? offers[0]?.link ?? OTHER;
  const isOffered = offers.some(({ link }) => link === first);
  /** @type {[string, string][]} */
  const links = offers.map(({ link, description }) => [link, description ? `${description} · ${link}` : link]);
  const bus = select([...links, [OTHER, t("Another port or host…")]], isOffered ? first : OTHER);
  const address = h("input", { value: isOffered ? "" : first, size: 26, placeholder: "tcp://192.168.1.50:502" });
  const id = h("input", { type: "number", min: 0, max: 255, value: wished.id ?? 1, required: true });
  const line = lineControls(t("Usual"));
  line.set(wished);
  const dataBits = select([["", t("Usual")], "8", "7"], String(wished.data_bits ?? ""));
  const stopBits = select([["", t("Usual")], "1", "2"], String(wished.stop_bits ?? ""));
  const lineFields = [...line.elements, labelled(t("Data bits"), dataBits), labelled(t("Stop bits"), stopBits)];
  const bits = () => ({
    data_bits: Number(dataBits.value) || undefined,
    stop_bits: Number(stopBits.value) || undefined,
  });
  const addressField = labelled(t("Port or address"), address);
  const link = () => bus.value || address.value.trim();
  const hasLine = () => link() !== "" && !/^(tcp|udp):/i.test(link());
  const fit = () => {
    address.required = bus.value === OTHER;
    addressField.hidden = !address.required;
    for (const element of lineFields) element.hidden = !hasLine();
  };
  for (const control of [bus, address]) control.addEventListener("input", fit);
  fit();
  return {
    elements: [labelled(t("Bus or port"), bus), addressField, labelled(t("Id"), id), lineFields],
    id,
    /** @returns {Place} */
    get: () => ({ link: link(), id: Number(id.value), ...(hasLine() && { ...line.get(), ...bits() }) }),
  };
}

/** @typedef {ReturnType<typeof linkChooser>} LinkChooser */
