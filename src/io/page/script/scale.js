// An axis: where a value lies in pixels, its ticks, and its zoom.

import { measure, significant, unitFor } from "./words.js";

/** @typedef {import("./data.js").Span} Span */

/** A round step that gives at most `most` ticks. @param {number} span @param {number} most */
export function roundStep(span, most, isAngle = false) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  const steps = isAngle && span > 100 ? [15, 30, 45, 90, 180] : [1, 2, 5].map((factor) => factor * power);
  return steps.find((step) => span / step <= most) ?? 10 * power;
}

export class Scale {
  /** @param {string} name @param {string} unit @param {Span} whole The values at the two ends, before any zoom. */
  constructor(name, unit, whole) {
    this.name = name;
    this.unit = unit;
    // The rule of src/io/plot/rcs.rs.
    this.isLogarithmic = unit === "Hz" && whole[0] > 0 && whole[1] > 200 * whole[0];
    /** @type {Span} In the plotted coordinate, which may be the logarithm. */
    this.whole = [this.plotted(whole[0]), this.plotted(whole[1])];
    this.low = this.whole[0];
    this.high = this.whole[1];
    /** @type {Span} The pixels of the low and the high end. */
    this.pixels = [0, 1];
  }

  /** @param {number} value */
  plotted(value) {
    return this.isLogarithmic ? Math.log10(value) : value;
  }

  get length() {
    return Math.abs(this.pixels[1] - this.pixels[0]);
  }

  get isZoomed() {
    return this.low > this.whole[0] || this.high < this.whole[1];
  }

  /** @param {number} value */
  pixelOf(value) {
    const [from, to] = this.pixels;
    return from + ((this.plotted(value) - this.low) / (this.high - this.low)) * (to - from);
  }

  /** The plotted coordinate at a pixel, or at the nearer end. @param {number} pixel */
  coordinateAt(pixel) {
    const [from, to] = this.pixels;
    return this.low + Math.min(Math.max((pixel - from) / (to - from), 0), 1) * (this.high - this.low);
  }

  /** @param {number} pixel */
  valueAt(pixel) {
    return this.isLogarithmic ? 10 ** this.coordinateAt(pixel) : this.coordinateAt(pixel);
  }

  /** @param {number} value */
  holds(value) {
    const slack = 1e-9 * (this.high - this.low);
    return this.plotted(value) >= this.low - slack && this.plotted(value) <= this.high + slack;
  }

  /** Shows this much of the plotted coordinate from `low` on, as far as the whole allows. @param {number} low @param {number} span */
  show(low, span) {
    const [least, most] = this.whole;
    const shown = Math.min(Math.max(span, 1e-6 * (most - least)), most - least);
    this.low = Math.min(Math.max(low, least), most - shown);
    this.high = this.low + shown;
  }

  showAll() {
    [this.low, this.high] = this.whole;
  }

  /** @param {number} from @param {number} to In pixels. */
  zoomTo(from, to) {
    const [low, high] = [from, to].map((pixel) => this.coordinateAt(pixel)).sort((a, b) => a - b);
    this.show(low, high - low);
  }

  /** Zooms about a pixel, which then moves by `shift` pixels. @param {number} factor @param {number} pixel */
  zoomBy(factor, pixel, shift = 0) {
    const [centre, span] = [this.coordinateAt(pixel), (this.high - this.low) / factor];
    this.show(centre - (centre - this.low) / factor - (shift * span) / (this.pixels[1] - this.pixels[0]), span);
  }

  /** Slides a zoomed axis until it holds a value. @param {number} value */
  reveal(value) {
    const span = this.high - this.low;
    if (!this.holds(value)) this.show(this.plotted(value) - span / 2, span);
  }

  /** The axis's label, and its ticks with at least `room` pixels each. @param {number} room */
  marks(room) {
    const most = Math.max(this.length / room, 2);
    const multiples = (/** @type {number} */ step, low = this.low, high = this.high) => {
      const first = Math.ceil(low / step - 1e-9);
      return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, count) => (first + count) * step);
    };
    if (this.isLogarithmic && this.high - this.low >= 2) {
      const values = multiples(Math.ceil((this.high - this.low) / most)).map((power) => 10 ** power);
      return { label: this.name, ticks: values.map((value) => ({ value, text: measure(value, this.unit) })) };
    }
    const [low, high] = this.pixels.map((pixel) => this.valueAt(pixel));
    const [unit, size] = unitFor(Math.max(Math.abs(low), Math.abs(high)), this.unit);
    // On a logarithmic axis, the ticks are closest at the high end.
    const span = this.isLogarithmic ? Math.LN10 * high * (this.high - this.low) : high - low;
    const values = multiples(roundStep(span, most, unit === "°"), low, high);
    return {
      label: `${this.name} (${unit === "°" ? "degrees" : unit})`,
      ticks: values.map((value) => ({ value, text: significant(value / size, 9) })),
    };
  }
}
