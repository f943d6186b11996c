// Making elements. Text only ever goes in as text, so a part's name cannot become markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} id @param {string[]} names */
export function choice(id, names) {
  return html("select", { id }, ...names.map((name) => html("option", {}, name)));
}

/** @param {string} colour @param {string} name */
export function keyed(colour, name) {
  const swatch = html("span", { className: "swatch" });
  swatch.style.background = colour;
  return html("span", {}, swatch, name);
}

/**
 * Where the pointer is, as shares of an element's width and height.
 * @param {MouseEvent} event @param {Element} element
 */
export function pointerIn(event, element) {
  const box = element.getBoundingClientRect();
  return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
}
