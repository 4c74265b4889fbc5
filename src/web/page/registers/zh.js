// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  "New view": "新建视图",
};
