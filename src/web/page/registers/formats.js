// How addresses and values are shown, and how values are typed.

import { t } from "../common/words.js";

/** @type {[string, string][]} */
export const TABLES = [
  ["holding", t("Holding registers (03)")],
  ["input", t("Input registers (04)")],
  ["coil", t("Coils (01)")],
  ["discrete", t("Discrete inputs (02)")],
];
const NUMBERS = ["u16", "i16", "u32", "i32", "u64", "i64", "f16", "f32", "f64", "bcd16", "bcd32", "bcd64"];
/**
 * Those that are no numbers are ways to show a u16.
 * @type {[string, string][]}
 */
export const TYPES = [
  ...NUMBERS.map((name) => /** @type {[string, string]} */ ([name, name])),
  ["hex", t("Hex")],
  ["binary", t("Binary")],
  ["text", t("Characters")],
];
const PLC_DIGITS = new Map(Object.entries({ coil: 0, discrete: 1, input: 3, holding: 4 }));

/** @param {string} table */
export const holdsBits = (table) => table === "coil" || table === "discrete";
/** @param {string} table */
export const isWritable = (table) => table === "coil" || table === "holding";
/** @param {string} type */
export const apiType = (type) => (NUMBERS.includes(type) ? type : "u16");
/** @param {string} type */
export const ordersOf = (type) => (apiType(type).endsWith("16") ? ["ab", "ba"] : ["abcd", "cdab", "badc", "dcba"]);
/** @param {number} number */
export const hex = (number) => `0x${number.toString(16).toUpperCase().padStart(4, "0")}`;

/**
 * An address on the wire, written so that it cannot be taken for a PLC's number.
 * @param {number} address
 */
export const onWire = (address) => (address < 10000 ? String(address) : hex(address));

/**
 * @param {string} table
 * @param {number} address
 */
export const plcNumber = (table, address) =>
  `${PLC_DIGITS.get(table)}${String(address + 1).padStart(address < 9999 ? 4 : 5, "0")}`;

/**
 * @param {string} table
 * @param {number} address
 */
export const bothForms = (table, address) => `${table}:${address} (PLC ${plcNumber(table, address)})`;

/** @param {number} byte */
function character(byte) {
  if (byte === 0x5c) return "\\\\";
  return byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : `\\x${hex(byte).slice(4)}`;
}

/**
 * @param {Api.Value | undefined} value
 * @param {string} type
 */
export function shown(value, type) {
  if (typeof value === "boolean") return String(+value);
  const number = Number(value);
  if (type === "hex") return hex(number);
  if (type === "text") return character(number >> 8) + character(number & 0xff);
  if (type !== "binary") return String(value);
  return number
    .toString(2)
    .padStart(16, "0")
    .replace(/.{4}(?=.)/g, "$& ");
}

/**
 * Two characters for each register, and a zero after an odd one.
 * @param {string} text
 */
function wordsOf(text) {
  const parts = text.match(/\\x[0-9a-fA-F]{2}|\\\\|[ -[\]-~]/g) ?? [];
  if (!text || parts.join("") !== text) throw new Error(t("Type ASCII characters, and any other byte as in \\x0D."));
  const bytes = parts.map((part) => (part.length === 4 ? Number.parseInt(part.slice(2), 16) : part.charCodeAt(0)));
  return bytes.flatMap((high, place) => (place % 2 ? [] : [String((high << 8) | (bytes[place + 1] ?? 0))]));
}

/**
 * What `text` means for a cell of this type, as the API takes it. Only characters run on into the next cells.
 * @param {string} text
 * @param {string} type
 * @returns {string[]}
 */
export function typed(text, type) {
  if (type === "text") return wordsOf(text);
  const digits = text.replace(/[\s_]/g, "");
  if (type === "hex") {
    if (!/^(0x)?[0-9a-f]{1,4}$/i.test(digits)) throw new Error(t("Type up to 4 hex digits, such as 01F4."));
    return [String(Number.parseInt(digits, 16))];
  }
  if (type === "binary") {
    if (!/^(0b)?[01]{1,16}$/i.test(digits)) throw new Error(t("Type up to 16 binary digits, such as 1010 0001."));
    return [String(Number.parseInt(digits.replace(/^0b/i, ""), 2))];
  }
  if (!/^(0x[0-9a-f]+|0b[01]+)$/i.test(digits)) return [text];
  // That could mean the number, or the bits in the registers.
  if (/^(f|bcd)/.test(type)) throw new Error(t("Type a decimal number. To write the bits, choose the type Hex."));
  return [String(BigInt(digits))];
}
