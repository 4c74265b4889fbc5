// The frame around the pages, and which of them is shown.

import * as alarms from "./alarms/index.js";
import * as batches from "./batches/index.js";
import { ask, route } from "./common/api.js";
import { choose } from "./common/dialog.js";
import { attempt, button, fill, h, setText } from "./common/dom.js";
import { follow, live, mayOperate, now, on } from "./common/live.js";
import { lookButtons } from "./common/look.js";
import { soundButton, startSound } from "./common/sound.js";
import { localTime, t } from "./common/words.js";
import * as find from "./find/index.js";
import * as importing from "./import/index.js";
import * as lines from "./lines/index.js";
import * as login from "./login/index.js";
import * as overview from "./overview/index.js";
import * as registers from "./registers/index.js";
import * as reports from "./reports/index.js";
import * as settings from "./settings/index.js";
import * as setup from "./setup/index.js";
import * as status from "./status/index.js";
import { loadPlotly } from "./trends/chart.js";
import * as trends from "./trends/index.js";

/**
 * One with a `parent` is reached from that screen, and is not in the menu.
 * @type {Record<string, {title: string, show: (view: View) => void, followsSite?: boolean, parent?: string}>}
 */
const PAGES = {
  overview,
  trends,
  alarms,
  batches,
  reports,
  setup,
  settings,
  find,
  registers,
  lines,
  status,
  import: importing,
};

const siteName = h("span", { class: "site" });
const account = h("span", { class: "account" });
const alarmCount = h("span", { class: "count", hidden: true });
const sound = soundButton();
const banners = h("div", { class: "banners", role: "alert" });
const main = h("main");
const links = Object.entries(PAGES)
  .filter(([, page]) => !page.parent)
  .map(([name, page]) => h("a", { href: route(name) }, page.title, page === alarms && alarmCount));
const menu = h("nav", { "aria-label": t("Pages"), hidden: true }, links);
let leaving = new AbortController();
let shownProblems = "";

function wanted() {
  const [name = "", query] = location.hash.replace(/^#\/?/, "").split("?");
  return { name: Object.hasOwn(PAGES, name) ? name : "overview", query: new URLSearchParams(query) };
}

function showPage() {
  const { name, query } = wanted();
  const page = (live.session.role && PAGES[name]) || login;
  leaving.abort();
  leaving = new AbortController();
  for (const link of links) link.ariaCurrent = link.hash === route(PAGES[name]?.parent ?? name) ? "page" : null;
  document.title = [page.title, live.site.name, "fieldhand"].filter(Boolean).join(" · ");
  setText(siteName, live.site.name);
  const root = h("div", { class: "page" });
  fill(main, h("h1", { class: "unseen" }, page.title), root);
  page.show({ root, query, signal: leaving.signal });
}

/** @param {Api.Problem} problem */
function problemText({ part, name, error }) {
  const what = {
    store: t("Nothing is being stored"),
    upkeep: t("Storage"),
    bus: t("Bus {name}", { name }),
    publisher: name,
    notifier: t("Notifications by {name}", { name }),
    device: name,
    clock: t("Clock"),
    site_file: t("The site file cannot be used, and the site runs as it was"),
    page: t("This page"),
    batch: t("Batch {number}", { number: name }),
    report: t("Report {name}", { name }),
    gateway: t("Gateway of {name}", { name }),
  };
  return `${what[part]}: ${error}`;
}

function showBanners() {
  const lost = t("The connection to fieldhand is lost, and the values are not current. Trying again…");
  const texts = live.isLost ? [lost] : live.problems.map(problemText);
  if (shownProblems === texts.join()) return;
  shownProblems = texts.join();
  const isClock = (/** @type {number} */ place) => !live.isLost && live.problems[place]?.part === "clock";
  const confirm = mayOperate() && button(t("The clock is right…"), () => attempt(banners, confirmClock));
  fill(
    banners,
    texts.map((text, place) => h("p", {}, text, " ", isClock(place) && confirm)),
  );
}

async function confirmClock() {
  const question = t("The clock of the recording computer shows {time}. Is that the true time?", {
    time: localTime(now()),
  });
  const yes = t("Yes, publish again");
  if ((await choose(t("Clock"), h("p", {}, question), [t("Cancel"), yes])) === yes) await ask("POST clock/confirm");
}

function showAlarmCount() {
  const alarms = live.alarms.filter((alarm) => !alarm.shelved_until);
  setText(alarmCount, String(alarms.length));
  alarmCount.hidden = alarms.length === 0;
  alarmCount.classList.toggle("new", !alarms.every((alarm) => alarm.acknowledged));
}

function showSession() {
  const { name, role } = live.session;
  const logOut = () => ask("DELETE session").finally(() => location.reload());
  menu.hidden = sound.hidden = !role;
  fill(account, name && button(t("Log out {name}", { name }), logOut));
  if (role) return;
  fill(banners);
  showPage();
}

/** Paper is white, whatever the theme. */
function printInLight() {
  const { dataset } = document.documentElement;
  const { theme } = dataset;
  dataset.theme = "light";
  addEventListener("afterprint", () => Object.assign(dataset, { theme }), { once: true });
}

const look = lookButtons(() => wanted().name === "trends" && showPage());
const tools = h("div", { class: "tools" }, sound, account, look);
const brand = h("div", { class: "brand" }, h("img", { src: "icon.svg", alt: "fieldhand" }), siteName);
fill(document.body, h("header", {}, brand, menu, tools), banners, main);

// Until the session is known, any screen would be the login form.
addEventListener("hashchange", () => main.hasChildNodes() && showPage());
addEventListener("beforeprint", printInLight);
on("session", showSession);
on("news", showBanners);
on("alarms", showAlarmCount);
on("site", () => (main.hasChildNodes() && PAGES[wanted().name]?.followsSite) || showPage());
startSound();
follow();
// It is large, so it is ready by the time that a trend is wanted.
setTimeout(() => loadPlotly().catch(() => {}), 1500);
