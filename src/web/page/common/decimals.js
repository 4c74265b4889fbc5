// Steady decimals. Values come as text and are rounded as text, because a double cannot hold a long total.

const USUAL_PLACES = 2;
/** More would be a row of zeros to count, so smaller values get an exponent. */
const MOST_PLACES = 8;
/** A float must have looked like zero for so many readings, and so long, before it gets more places. */
const PATIENCE = { readings: 3, milliseconds: 10_000 };

/**
 * Rounds half away from zero. What is not a decimal stays as it is.
 * @param {string} text
 * @param {number} places
 */
export function rounded(text, places) {
  const [, sign, whole, fraction = "", exponent = "0"] =
    /^(-?)(\d+)(?:\.(\d+))?(?:e([-+]?\d{1,3}))?$/i.exec(text) ?? [];
  if (!whole) return text;
  const shift = places + Number(exponent) - fraction.length;
  const [exact, power] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  const steps = shift < 0 ? (exact + power / 2n) / power : exact * power;
  const digits = String(steps).padStart(places + 1, "0");
  const cut = digits.length - places;
  return `${steps ? sign : ""}${digits.slice(0, cut)}${places ? "." : ""}${digits.slice(cut)}`;
}

/**
 * The places for floats that are up to `size` large.
 * @param {number} size
 */
export function placesFor(size) {
  return size > 0 && size < 0.1 ? 2 - Math.floor(Math.log10(size)) : USUAL_PLACES;
}

/**
 * @param {string} text
 * @param {number} places From `placesFor`.
 */
export function floatText(text, places) {
  return places > MOST_PLACES ? Number(text).toExponential(2) : rounded(text, places);
}

/** The places of one float. They follow its size at once when it grows, and only reluctantly when it shrinks. */
export class FloatPlaces {
  #size = 0;
  /** The latest readings, if they all look like zero and are not. */
  #tiny = { readings: 0, since: 0, size: 0 };

  get places() {
    return placesFor(this.#size);
  }

  /**
   * @param {number} value
   * @param {number} time
   */
  take(value, time) {
    const size = Math.abs(value);
    if (!(size > 0)) return;
    this.#size = Math.max(this.#size, size);
    const tiny = this.#tiny;
    if (size >= 0.5 * 10 ** -this.places) {
      tiny.readings = 0;
      return;
    }
    if (tiny.readings++ === 0) [tiny.since, tiny.size] = [time, 0];
    tiny.size = Math.max(tiny.size, size);
    if (tiny.readings < PATIENCE.readings || time - tiny.since < PATIENCE.milliseconds) return;
    [this.#size, tiny.readings] = [tiny.size, 0];
  }
}
