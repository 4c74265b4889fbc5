// What the forms call the sections and keys of a site file.

import { LEVELS, t } from "../common/words.js";

/** @type {Record<Api.Section, string>} */
export const SECTIONS = {
  site: t("Site"),
  bus: t("Bus"),
  device: t("Device"),
  group: t("Points with their own period"),
  computed: t("Computed point"),
  point: t("Channel"),
  notify: t("Notification"),
  webhook: t("Webhook"),
  mqtt: "MQTT",
  postgres: "PostgreSQL",
  retention: t("Retention"),
  user: t("User"),
  token: t("Token for scripts"),
};

const EACH_LINE = t("One on each line.");
const FOR_EVER = t("Such as 90d. Empty keeps them for ever.");

/** A label, and perhaps a hint. `section.key` goes before `key`. @type {Record<string, string[]>} */
const KEYS = {
  name: [t("Name")],
  "device.name": [t("Name"), t("A new name starts a new history. Labels are set under Channels.")],
  "computed.name": [t("Name"), t("The point is computed/NAME.")],
  listen: [t("Address of this page"), t("0.0.0.0:8485 lets other computers in, and needs a user.")],
  hosts: [t("Other host names of this page"), EACH_LINE],
  allow_links: [t("Links that operators may add"), t("One on each line, such as tcp://10.0.0.*")],
  link: [t("Port or address"), t("A serial port, or tcp://HOST:502 for Modbus TCP.")],
  baud: [t("Baud")],
  parity: [t("Parity")],
  protocol: [t("Protocol")],
  timeout: [t("Timeout"), t("Such as 300ms.")],
  retries: [t("Retries")],
  data_bits: [t("Data bits")],
  stop_bits: [t("Stop bits")],
  checksum: [t("ADAM checksum")],
  echo: [t("The adapter echoes")],
  quirks: [t("Quirks"), t("NAME=VALUE, one on each line.")],
  rs485: [t("RS-485 mode of the driver")],
  trace: [t("Log every frame")],
  gateway: [t("Modbus TCP gateway"), t("The address to listen on, such as 0.0.0.0:5020.")],
  gateway_writes: [t("The gateway may write")],
  gateway_allow: [t("Addresses that may use the gateway"), EACH_LINE],
  gateway_clients: [t("Most clients of the gateway")],
  gateway_idle: [t("Drop an idle client after")],
  id: [t("Id")],
  profile: [t("Profile")],
  every: [t("Period"), t("Such as 500ms, 1s or 5m.")],
  points: [t("Points")],
  options: [t("Options of the profile"), t("NAME=VALUE, one on each line.")],
  offline_after: [t("Offline after")],
  harvest: [t("Period of reading its records"), t("A time, or false.")],
  identify: [t("Check that it matches its profile")],
  own_alarms: [t("Raise the instrument's own alarms")],
  backup: [t("Keep a backup of its settings")],
  set_clock: [t("Keep its clock set")],
  formula: [t("Formula"), t("Points, numbers, + - * /, comparisons, min, max, mean, sum, abs, sqrt and if(a, b, c).")],
  enabled: [t("In use")],
  label: [t("Label")],
  group: [t("Group")],
  unit: [t("Unit")],
  decimals: [t("Decimals")],
  scale: [t("Scale")],
  valid: [t("Valid range")],
  counter: [t("Counter")],
  low_low: [LEVELS.low_low],
  low: [LEVELS.low],
  high: [LEVELS.high],
  high_high: [LEVELS.high_high],
  hysteresis: [t("Hysteresis")],
  delay: [t("Delay")],
  missing: [t("Alarm if missing")],
  kind: [t("Service")],
  url: [t("Address (URL)")],
  "mqtt.url": [t("Address (URL)"), "mqtt://HOST:1883, mqtts://HOST:8883"],
  "postgres.url": [t("Address (URL)"), "postgres://USER@HOST/DATABASE"],
  "notify.url": [
    t("Address (URL)"),
    t("For e-mail smtp://HOST:587 or smtps://HOST. A chat service gives you its URL."),
  ],
  from: [t("Sender")],
  to: [t("Recipients"), t("Addresses or chat ids, one on each line.")],
  username: [t("User name")],
  password: [t("Password")],
  token: [t("Token")],
  secret: [t("Signing secret")],
  lang: [t("Language")],
  repeat: [t("Repeat until acknowledged"), t("Such as 30m. Empty tells each alarm once.")],
  levels: [t("Only these alarms")],
  "notify.points": [t("Only these points"), t("One on each line, such as oven/*")],
  starttls: [t("Require STARTTLS")],
  home_assistant: [t("Announce to Home Assistant")],
  retain: [t("Retain the last values")],
  client_id: [t("Client id")],
  raw: [t("Keep samples for"), FOR_EVER],
  rollups: [t("Keep summaries for"), FOR_EVER],
  events: [t("Keep events for"), FOR_EVER],
  archive_after: [t("Compress history after"), t("Such as 7d. Empty compresses nothing.")],
  role: [t("Role")],
};

/** @type {Record<string, string>} */
const CHOICES = {
  ...LEVELS,
  none: t("No parity"),
  even: t("Even"),
  odd: t("Odd"),
  rtu: "Modbus RTU",
  ascii: "Modbus ASCII",
  adam: "ADAM",
  auto: t("Find out"),
  on: t("Yes"),
  off: t("No"),
  true: t("Yes"),
  false: t("No"),
  email: t("E-mail"),
  dingtalk: t("DingTalk"),
  wecom: t("WeCom"),
  feishu: t("Feishu"),
  slack: "Slack",
  teams: "Microsoft Teams",
  telegram: "Telegram",
  webhook: "Webhook",
  en: "English",
  zh: "中文",
  viewer: t("Viewer"),
  operator: t("Operator"),
  admin: t("Admin"),
};

/**
 * @param {string} section
 * @param {string} key
 */
export function keyWords(section, key) {
  const [label = key, hint = ""] = KEYS[`${section}.${key}`] ?? KEYS[key] ?? [];
  return { label, hint };
}

/** @param {string} choice */
export const choiceLabel = (choice) => (Object.hasOwn(CHOICES, choice) ? CHOICES[choice] : undefined) ?? choice;
