// The Chinese of all screens.

import alarms from "../alarms/zh.js";
import batches from "../batches/zh.js";
import find from "../find/zh.js";
import importing from "../import/zh.js";
import lines from "../lines/zh.js";
import overview from "../overview/zh.js";
import registers from "../registers/zh.js";
import reports from "../reports/zh.js";
import settings from "../settings/zh.js";
import setup from "../setup/zh.js";
import simulator from "../simulator/zh.js";
import status from "../status/zh.js";
import trends from "../trends/zh.js";
import common from "./zh.js";

/** @type {Record<string, string>} */
export const zh = {
  ...alarms,
  ...batches,
  ...reports,
  ...find,
  ...importing,
  ...lines,
  ...overview,
  ...registers,
  ...settings,
  ...setup,
  ...simulator,
  ...status,
  ...trends,
  ...common,
};
