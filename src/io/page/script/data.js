// What the page was written with. src/io/page/data.rs has the other side.

/**
 * @typedef {object} Pattern
 * @property {number[]} frequencies In hertz, ascending.
 * @property {boolean[]} interpolated For each frequency.
 * @property {number[]} theta In degrees.
 * @property {number[]} phi
 * @property {string[]} polarizations
 * @property {string} quantity What the levels are: the RCS, or the gain of dipoles.
 * @property {string} unit The unit of the levels.
 * @property {string[]} curves The names of each wave's co-polar curve, and then of any cross-polar ones.
 * @property {string} levels Float32 decibels by frequency, curve, θ and φ.
 * @property {string | null} errors The co-polar curves' estimated errors in dB, in the same order.
 * @property {[number, number] | null} sector
 */

/**
 * @typedef {object} Layer One way to colour the triangles.
 * @property {string} title
 * @property {string} values Uint16, for each triangle: a place among the names, or along the scale.
 * @property {string[] | null} names
 * @property {{low: number, high: number, unit: string} | null} scale
 */

/**
 * @typedef {object} Shape
 * @property {string} vertices Float32 x, y and z from the centre, within the unit ball.
 * @property {string} triangles Uint32.
 * @property {Vector | null} incident Toward where the wave comes from, unless dipoles take its place.
 * @property {[number, number]} eye The first view's θ and φ in degrees.
 * @property {Layer[]} layers
 */

/** @typedef {[number, number, number]} Vector */
/** @typedef {{pattern: Pattern, shape: Shape, heat: Vector[], palette: Vector[], swatches: Vector[]}} Data */

/** The level of an exact null. */
export const NULL_DBSM = -300;

/** @param {string} base64 */
export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes.buffer;
}

/** @param {number} value @param {number} digits */
export function significant(value, digits) {
  return String(Number(value.toPrecision(digits))).replace("-", "−");
}

/** @param {number} value */
export function decibels(value) {
  return value.toFixed(2).replace("-", "−");
}

/** @param {Vector} colour */
export function css(colour) {
  return `rgb(${colour.join(" ")})`;
}
