// One way to colour the target, with its key.

import { bytesOf, css, decibels, significant } from "./data.js";
import { html, keyed } from "./dom.js";

/** @typedef {import("./data.js").Vector} Vector */

/** The most names in a key. The pointer tells the others. */
const MOST_KEYS = 24;
/** The value at the top of a scale. */
const FULL_SCALE = 65535;

export class Colouring {
  /** @param {import("./data.js").Layer} layer @param {import("./data.js").Data} data */
  constructor(layer, { heat, swatches }) {
    this.layer = layer;
    this.values = new Uint16Array(bytesOf(layer.values));
    this.colours = layer.scale ? heat : swatches;
  }

  /** @param {number} triangle */
  colourOf(triangle) {
    const value = this.values[triangle];
    const count = this.colours.length;
    return this.colours[this.layer.scale ? Math.round((value / FULL_SCALE) * (count - 1)) : value % count];
  }

  /** @param {number} triangle */
  describe(triangle) {
    const { names, scale, title } = this.layer;
    const value = this.values[triangle];
    if (!scale) return `${title} ${names?.[value]}`;
    return `${value ? "" : "under "}${decibels(scale.low + (value / FULL_SCALE) * (scale.high - scale.low))} ${scale.unit}`;
  }

  key() {
    const { names, scale } = this.layer;
    if (!scale) {
      const shown = (names ?? []).slice(0, MOST_KEYS);
      const more = (names?.length ?? 0) - shown.length;
      return [
        ...shown.map((name, place) => keyed(css(this.colours[place % this.colours.length]), name)),
        more ? `and ${more} more` : "",
      ];
    }
    const bar = html("span", { className: "scale" });
    bar.style.background = `linear-gradient(to right, ${this.colours.map(css).join(", ")})`;
    return [significant(scale.low, 4), bar, `${significant(scale.high, 4)} ${scale.unit}`];
  }
}
