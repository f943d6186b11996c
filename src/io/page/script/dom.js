// Making elements. Text only ever goes in as text, so a part's name cannot become markup.

/** @typedef {import("./data.js").Vector} Vector */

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

/** @param {string} id @param {string[]} names @param {() => void} onchange */
export function choice(id, names, onchange) {
  return html("select", { id, onchange }, ...names.map((name) => html("option", {}, name)));
}

/** @param {string} id @param {boolean} checked @param {() => void} onchange */
export function checkbox(id, checked, onchange) {
  return html("input", { id, type: "checkbox", checked, onchange });
}

/** @param {string} id @param {string} name @param {() => void} onclick */
export function button(id, name, onclick) {
  return html("button", { id, type: "button", onclick }, name);
}

/** A line of text that a screen reader speaks when it changes. @param {string} id */
export function readout(id, className = "readout key") {
  return html("p", { id, className, role: "status" });
}

/** A reason to distrust what stands beside it. @param {string} words */
export function doubt(words) {
  return html("strong", { className: "doubt" }, words);
}

/** @param {Vector} colour */
export function css(colour) {
  return `rgb(${colour.join(" ")})`;
}

/**
 * An entry of a key. Its symbol is drawn in a square of 14 units, as SVG, since a printer leaves out backgrounds.
 * @param {SVGElement} symbol @param {(Node | string)[]} name
 */
export function keyed(symbol, ...name) {
  return html(
    "span",
    {},
    svg("svg", { class: "swatch", viewBox: "0 0 14 14", "aria-hidden": "true" }, symbol),
    ...name,
  );
}

/** @param {string} fill */
export function square(fill, opacity = 1) {
  return svg("rect", { width: 14, height: 14, fill, opacity });
}

/** A scale of colours between the names of its ends. @param {Vector[]} colours @param {string} low @param {string} high */
export function colourBar(colours, low, high) {
  const strips = colours.map((colour, x) => svg("rect", { x, width: 1.5, height: 1, fill: css(colour) }));
  const box = { viewBox: `0 0 ${colours.length} 1`, preserveAspectRatio: "none" };
  return html("span", { className: "scale" }, low, svg("svg", { ...box, "aria-hidden": "true" }, ...strips), high);
}
