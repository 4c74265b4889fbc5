// The requests that come in, and what came of each.

import { ask } from "../common/api.js";
import { checkbox, empty, fill, h, labelled, row, setText, table } from "../common/dom.js";
import { localTime, t } from "../common/words.js";
import { follow } from "./console.js";

export const title = t("Incoming requests");
export const isForAll = true;

const KEPT = 200;

/**
 * What it says in one line, which opens to its bytes and its values.
 * @param {Api.Frame} frame
 */
function frameView({ direction, frame, text }) {
  const [, summary = "", ...rest] = text.split("\n").map((line) => line.trim());
  // The first line of a reply that has data only repeats the request.
  const gist = (direction === "reply" && rest[0]?.replace(/^(.{60}\S*) .*/, "$1 …")) || summary;
  return h("details", {}, h("summary", {}, gist), h("pre", {}, [frame, ...rest].join("\n")));
}

/** @param {Api.SimulatedRequest} one */
function requestRow({ number, time, client, request, outcome, reply, faults }) {
  const struck = faults.length > 0 && h("small", { class: "warning" }, `${t("Fault")}: ${faults.join(", ")}`);
  const element = row(
    h("td", { class: "tight" }, number),
    h("td", { class: "tight" }, localTime(time, 23).slice(11)),
    h("td", { class: "tight" }, client),
    h("td", { class: request.valid ? "prose" : "prose danger" }, frameView(request)),
    h(
      "td",
      { class: outcome === "reply" ? "prose" : "prose warning" },
      reply ? frameView(reply) : t("No reply"),
      struck,
    ),
  );
  element.dataset.outcome = outcome;
  return element;
}

/** @param {View} view */
export function show({ root, signal }) {
  const [body, message, count] = [h("tbody"), h("div"), h("span", { class: "note" })];
  const [pause, none] = [checkbox(t("Pause")), empty(t("No request has come in yet."))];
  let [after, total] = [0, 0];
  const startOver = () => {
    after = 0;
    fill(body);
  };
  const id = h("input", { type: "number", min: 0, max: 255, placeholder: t("All"), oninput: startOver });
  const load = async () => {
    const params = { after, id: id.value };
    return pause.box.checked ? null : { params, ...(await ask("GET simulator/requests", { params, signal })) };
  };
  id.addEventListener("input", () => Object.assign(pause.box, { checked: false }));
  // A row that moves on cannot be read.
  body.addEventListener("click", ({ target }) => {
    if (target instanceof Element && target.closest("details:not([open])")) pause.box.checked = true;
  });
  const headings = ["#", t("Time"), t("Client"), t("Request"), t("Reply")];
  fill(
    root,
    h("div", { class: "toolbar" }, labelled(t("Id"), id), pause.element, count),
    message,
    h("div", { class: "stacked" }, table(title, headings, body)),
    none,
  );
  follow(signal, message, load, (news) => {
    if (!news || pause.box.checked || news.params.id !== id.value || news.params.after !== after) return;
    const hasRestarted = news.total < total;
    total = news.total;
    if (hasRestarted) return startOver();
    after = total;
    body.prepend(...news.requests.toReversed().map(requestRow));
    while (body.children.length > KEPT) body.lastElementChild?.remove();
    none.hidden = body.children.length > 0;
    setText(count, t("{total} so far. The newest is first.", { total: total.toLocaleString("en") }));
  });
}
