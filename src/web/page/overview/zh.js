// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  Overview: "总览",
  "An offset is set, but left out of {points}. To include it, record {corrected}.":
    "设备设有偏移量，但 {points} 未计入。如需计入，请记录 {corrected}。",
};
