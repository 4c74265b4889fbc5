// The controls for a serial line's settings.

import { labelled, select } from "../common/dom.js";
import { t } from "../common/words.js";

export const BAUDS = ["1200", "2400", "4800", "9600", "19200", "38400", "57600", "115200"];
/** @type {[string, string][]} */
export const PARITIES = [
  ["none", t("No parity")],
  ["even", t("Even")],
  ["odd", t("Odd")],
];
/** @type {[string, string][]} */
export const PROTOCOLS = [
  ["rtu", "Modbus RTU"],
  ["ascii", "Modbus ASCII"],
  ["adam", "ADAM"],
];

/** @param {string} usual What it means to choose nothing. */
export function lineControls(usual) {
  const baud = select([["", usual], ...BAUDS]);
  const parity = select([["", usual], ...PARITIES]);
  const protocol = select([["", usual], ...PROTOCOLS]);
  return {
    elements: [labelled(t("Baud"), baud), labelled(t("Parity"), parity), labelled(t("Protocol"), protocol)],
    get: () => ({
      baud: Number(baud.value) || undefined,
      parity: parity.value || undefined,
      protocol: protocol.value || undefined,
    }),
    /** @param {{baud?: number | null, parity?: string | null, protocol?: string}} find */
    set(find) {
      baud.value = String(find.baud || "");
      parity.value = find.parity ?? "";
      protocol.value = find.protocol ?? "";
    },
  };
}

/** @param {string | null | undefined} choice A parity or a protocol. */
export const labelOf = (choice) => [...PARITIES, ...PROTOCOLS].find(([name]) => name === choice)?.[1] ?? choice;
