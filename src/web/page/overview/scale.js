// The ends of a bar or of a small trend.

/** @typedef {[low: number, high: number]} Ends */

/**
 * Round ends that leave some room beside `low` and `high`.
 * @param {number} low
 * @param {number} high
 * @returns {Ends}
 */
export function roundEnds(low, high) {
  const size = high - low || Math.abs(high) || 1;
  const power = 10 ** Math.floor(Math.log10(size / 2));
  const step = power * ([5, 2].find((factor) => factor * power <= size / 2) ?? 1);
  const end = (/** @type {number} */ steps) => Number((steps * step).toPrecision(12));
  return [end(Math.floor((low - size / 8) / step)), end(Math.ceil((high + size / 8) / step))];
}

/**
 * From 0 at the low end to 1 at the high end.
 * @param {number} value
 * @param {Ends} ends
 */
export const share = (value, [low, high]) => Math.min(Math.max((value - low) / (high - low), 0), 1);
