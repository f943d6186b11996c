// Levels on a grid of variables, such as the RCS over φ, θ and frequency.

import { levelsOf, unpacked } from "./data.js";
import { measure } from "./words.js";

/** One of the things that the levels depend on, and the value of it that is chosen. */
export class Variable {
  /** @param {import("./data.js").StoredVariable} stored @param {number} stride From one value's level to the next one's. */
  constructor({ id, name, unit, values, start, interpolated }, stride) {
    this.id = id;
    this.name = name;
    this.unit = unit;
    this.values = values;
    this.interpolated = interpolated;
    this.stride = stride;
    this.place = start;
  }

  /** @returns {import("./data.js").Span} */
  get span() {
    return [this.values[0], this.values[this.values.length - 1]];
  }

  /** The place of the value that is nearest to one. @param {number} value */
  nearest(value) {
    const { values } = this;
    let [below, above] = [0, values.length - 1];
    while (above - below > 1) {
      const middle = (below + above) >> 1;
      [below, above] = values[middle] < value ? [middle, above] : [below, middle];
    }
    return value - values[below] <= values[above] - value ? below : above;
  }

  /** @param {number} place */
  clamped(place) {
    return Math.min(Math.max(place, 0), this.values.length - 1);
  }

  /** This variable's place in an index of the levels. @param {number} index */
  placeIn(index) {
    return Math.floor(index / this.stride) % this.values.length;
  }
}

/**
 * @typedef {object} Curve The levels of one polarisation. Its arrays have an entry for each point of the grid.
 * @property {string} name
 * @property {number} style Which colour it has. An odd one is dashed.
 * @property {boolean} isCross
 * @property {boolean} isNotable
 * @property {Float32Array} levels
 * @property {Uint16Array | null} failed
 * @property {Float32Array | null} errors In dB.
 */

export class Dataset {
  /** @param {import("./data.js").StoredDataset} stored */
  constructor(stored) {
    this.stored = stored;
    this.size = 1;
    this.variables = stored.variables.map((variable) => {
      const stride = this.size;
      this.size *= variable.values.length;
      return new Variable(variable, stride);
    });
    this.varying = this.variables.filter((variable) => variable.values.length > 1);
  }

  /** Unpacks the curves of one basis. @param {number} basis @returns {Promise<Curve[]>} */
  async curvesOf(basis) {
    const stored = this.stored.bases[basis];
    const levels = await levelsOf(stored.levels);
    const failed = stored.failed === null ? null : await unpacked(stored.failed, Uint16Array);
    const errors = stored.errors && (await levelsOf(stored.errors)).map((level) => 10 ** (level / 20));
    return stored.curves.map((curve, column) => {
      const [from, to] = [column * this.size, (column + 1) * this.size];
      return {
        ...curve,
        levels: levels.subarray(from, to),
        failed: failed && failed.subarray(from, to),
        errors: errors && to <= errors.length ? errors.subarray(from, to) : null,
      };
    });
  }

  /** The index of the chosen values, with the `free` variables at their first. @param {Variable[]} free */
  indexWithout(...free) {
    const fixed = this.variables.filter((variable) => !free.includes(variable));
    return fixed.reduce((sum, variable) => sum + variable.place * variable.stride, 0);
  }

  /** Chooses the values of an index. @param {number} index */
  choose(index) {
    this.variables.forEach((variable) => (variable.place = variable.placeIn(index)));
  }

  /** Where an index is, such as "φ = 30°, frequency = 2 GHz". @param {number} index @param {Variable[]} variables */
  describe(index, variables = this.varying) {
    const words = (/** @type {Variable} */ own) => `${own.name} = ${measure(own.values[own.placeIn(index)], own.unit)}`;
    return variables.map(words).join(", ");
  }

  /** @param {number} index */
  isInterpolated(index) {
    return this.variables.some((variable) => variable.interpolated[variable.placeIn(index)]);
  }
}
