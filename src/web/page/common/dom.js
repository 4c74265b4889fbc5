// Builds elements. Text goes in only as text, so that no name can become markup.

/**
 * @param {Child} child
 * @returns {(Node | string)[]}
 */
function nodes(child) {
  if (Array.isArray(child)) return child.flatMap(nodes);
  if (child === null || child === undefined || child === false) return [];
  return [child instanceof Node ? child : String(child)];
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | null | undefined | ((event: Event) => void)>} [attributes]
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value || value === 0) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...nodes(children));
  return element;
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Record<string, string | number>} [attributes]
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...nodes(children));
  return element;
}

/**
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
}

/**
 * Leaves text that is right alone, so that it can be selected while values come in.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {Child} label
 * @param {() => void} onclick
 * @param {Record<string, string | boolean>} [attributes]
 */
export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function labelled(label, control) {
  control.setAttribute("aria-label", label);
  return h("label", { class: "field" }, h("span", {}, label), control);
}

/**
 * @param {(string | [string, string])[]} options Values, or values with their labels.
 * @param {string | null} [chosen]
 * @param {(value: string) => void} [onchange]
 */
export function select(options, chosen, onchange) {
  const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
  const list = h("select", { onchange: () => onchange?.(list.value) });
  list.append(...pairs.map(([value, label]) => new Option(label, value, false, value === chosen)));
  return list;
}

/**
 * @param {string} label
 * @param {boolean} [checked]
 */
export function checkbox(label, checked = false) {
  const box = h("input", { type: "checkbox", checked });
  return { box, element: h("label", { class: "check" }, box, label) };
}

/**
 * A row of controls that Enter submits.
 * @param {() => void} submit
 * @param {Child[]} children
 */
export function toolbar(submit, ...children) {
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return h("form", { class: "toolbar", onsubmit }, children);
}

/**
 * A table that scrolls sideways by itself. A heading that starts with `>` is of figures.
 * @param {string} name
 * @param {string[]} headings
 * @param {HTMLTableSectionElement} body
 */
export function table(name, headings, body) {
  const cells = headings.map((text) =>
    h("th", { scope: "col", class: text.startsWith(">") && "figure" }, text.replace(/^>/, "")),
  );
  const whole = h("table", {}, h("thead", {}, h("tr", {}, cells)), body);
  return h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": name }, whole);
}

/** @param {Child[]} cells Those that are not cells yet are made so. */
export function row(...cells) {
  return h(
    "tr",
    {},
    cells.map((cell) => (cell instanceof HTMLTableCellElement ? cell : h("td", {}, cell))),
  );
}

/** @param {Child} content */
export function figure(content) {
  return h("td", { class: "figure" }, content);
}

/** @param {number} number */
export const count = (number) => figure(number.toLocaleString("en"));

/**
 * @param {Child} title
 * @param {Child[]} children
 */
export function panel(title, ...children) {
  return h("section", { class: "panel" }, h("h2", {}, title), children);
}

/** @param {Child[]} children */
export function empty(...children) {
  return h("p", { class: "empty" }, children);
}

/** @param {unknown} error */
export function trouble(error) {
  return h("p", { class: "trouble", role: "alert" }, error instanceof Error ? error.message : String(error));
}

/**
 * Runs `work`, and shows in `place` why it failed, if it did.
 * @param {Element} place
 * @param {() => Promise<unknown>} work
 */
export async function attempt(place, work) {
  try {
    await work();
    place.querySelector(":scope > .trouble[data-attempt]")?.remove();
  } catch (error) {
    if (error instanceof DOMException && error.name === "AbortError") return;
    const message = trouble(error);
    message.dataset.attempt = "";
    fill(place, message);
  }
}

/**
 * What is typed, with plain digits and signs for those of a Chinese keyboard.
 * @param {{value: string}} input
 */
export const plainly = ({ value }) => value.normalize("NFKC").replaceAll("。", ".").replaceAll("−", "-").trim();
