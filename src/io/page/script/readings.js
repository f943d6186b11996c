// A curve's value in words, with any doubt about it.

import { doubt, html, keyed, svg } from "./dom.js";
import { decibels, significant } from "./words.js";

/** @typedef {import("./dataset.js").Curve} Curve */
/** @typedef {import("./dataset.js").Dataset} Dataset */

/** The number of colours that the style sheet has for curves. */
const CURVE_COLOURS = 10;

/** @param {Curve} curve */
export function colourOf(curve) {
  return `var(--curve-${curve.style % CURVE_COLOURS})`;
}

/** A line in a curve's colour and dashes. @param {Curve} curve @param {string} d */
export function lineOf(curve, d, dashes = "7 3.5") {
  return svg("path", {
    d,
    class: "curve",
    stroke: colourOf(curve),
    "stroke-dasharray": curve.style % 2 ? dashes : "none",
  });
}

/** A curve's entry in a key. @param {Curve} curve @param {(Node | string)[]} words */
export function keyOf(curve, ...words) {
  return keyed(lineOf(curve, "M0 7H14", "5 4"), curve.name, ...words);
}

/** The place of an index, and each curve's value there. @param {Dataset} dataset @param {Curve[]} curves @param {number} index */
export function readings(dataset, curves, index) {
  const reading = (/** @type {Curve} */ curve) => {
    const error = curve.errors ? ` ± ${significant(curve.errors[index], 2)}` : "";
    const doubts = curve.failed?.[index] ? [" ", doubt("not converged")] : [];
    return keyOf(curve, ` ${decibels(curve.levels[index])}${error} ${dataset.stored.unit}`, ...doubts);
  };
  const doubts = dataset.isInterpolated(index) ? [" ", doubt("interpolated")] : [];
  return [html("span", {}, dataset.describe(index), ...doubts), ...curves.map(reading)];
}
