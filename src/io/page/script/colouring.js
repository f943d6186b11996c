// One way to colour the target, with its key.

import { FULL_SCALE } from "./data.js";
import { colourBar, css, html, keyed, square } from "./dom.js";
import { decibels, significant } from "./words.js";

/** The most names in a key. The pointer tells the others. */
const MOST_KEYS = 24;

export class Colouring {
  /**
   * @param {import("./data.js").Layer} layer @param {Uint16Array} values
   * @param {import("./data.js").Vector[]} swatches The colours of named things.
   */
  constructor(layer, values, swatches) {
    this.layer = layer;
    this.values = values;
    this.colours = layer.scale?.colours ?? swatches;
  }

  /** @param {number} triangle */
  colourOf(triangle) {
    const value = this.values[triangle];
    const count = this.colours.length;
    return this.colours[this.layer.scale ? Math.round((value / FULL_SCALE) * (count - 1)) : value % count];
  }

  /** A triangle's value on the scale. @param {number} triangle */
  valueOf(triangle) {
    const { low, high } = this.layer.scale ?? { low: 0, high: FULL_SCALE };
    return low + (this.values[triangle] / FULL_SCALE) * (high - low);
  }

  /** @param {number} triangle */
  describe(triangle) {
    const { names, scale, title } = this.layer;
    const value = this.values[triangle];
    if (!scale) return `${title} ${names?.[value]}`;
    const beyond = value === 0 ? "under " : scale.isDiverging && value === FULL_SCALE ? "over " : "";
    // A diverging scale is stored to four digits of its end.
    const step = 10 ** (Math.floor(Math.log10(scale.high)) - 3);
    const own = this.valueOf(triangle);
    return `${beyond}${scale.isDiverging ? significant(Math.round(own / step) * step, 3) : decibels(own)} ${scale.unit}`;
  }

  /** What ranks the triangles for the peak. @param {number} triangle */
  strength(triangle) {
    return this.layer.scale?.isDiverging ? Math.abs(this.values[triangle] - FULL_SCALE / 2) : this.values[triangle];
  }

  key() {
    const { names, scale } = this.layer;
    if (scale)
      return [colourBar(this.colours, significant(scale.low, 4), `${significant(scale.high, 4)} ${scale.unit}`)];
    const shown = (names ?? []).slice(0, MOST_KEYS);
    const more = (names?.length ?? 0) - shown.length;
    return [
      ...shown.map((name, place) => keyed(square(css(this.colours[place % this.colours.length])), name)),
      ...(more ? [html("span", {}, `and ${more} more, which the pointer names`)] : []),
    ];
  }
}
