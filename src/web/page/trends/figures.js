// The figures of a curve, with steady decimals.

import { floatText, placesFor, rounded } from "../common/decimals.js";
import { live } from "../common/live.js";

/** @import {Curve} from "./curves.js" */

const MOST_PLACES = 12;

/** @param {unknown} number */
const decimals = (number) => String(number).split(".")[1]?.length ?? 0;

/**
 * How to write the curve's samples, and its means.
 * @param {Curve} curve
 * @returns {Record<"sample" | "mean", (number: number) => string>}
 */
export function formats({ name, point, whole }) {
  const { min = 0, max = 0 } = whole ?? {};
  const given = point?.decimals ?? null;
  if (given !== null || point?.is_float) {
    const places = placesFor(Math.max(Math.abs(min), Math.abs(max)));
    /** @param {number} number */
    const sample = (number) => (given === null ? floatText(String(number), places) : rounded(String(number), given));
    return { sample, mean: sample };
  }
  // The history has dropped the zero of 62.0, which must stand under 61.9. No digit of a sample is cut.
  const now = point?.form === "number" ? live.samples.get(name)?.value : undefined;
  const usual = Math.min(Math.max(decimals(now), decimals(min), decimals(max)), MOST_PLACES);
  return {
    sample: (number) => (usual > decimals(number) ? rounded(String(number), usual) : String(number)),
    mean: (number) => rounded(String(number), usual + 1),
  };
}
