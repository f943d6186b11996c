// The RCS or the gain against φ, θ or frequency, with a slider for each of the other two.

import { Chart } from "./chart.js";
import { bytesOf, css, significant } from "./data.js";
import { choice, html } from "./dom.js";
import { Sector } from "./sector.js";

/** One of the things that the RCS depends on. */
class Variable {
  /**
   * @param {string} id @param {string} name @param {string} unit @param {number[]} values
   * @param {number} stride From one value's levels to the next one's.
   */
  constructor(id, name, unit, values, stride) {
    this.name = name;
    this.unit = unit;
    const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
    this.values = order.map((place) => values[place]);
    this.offsets = order.map((place) => place * stride);
    this.slider = html("input", { id, type: "range", min: "0", max: String(values.length - 1), value: "0" });
    this.shown = html("output", { id: `${id}-value` });
    this.element = html("label", {}, name, this.slider, this.shown);
  }

  get place() {
    return this.slider.valueAsNumber;
  }
}

/**
 * The chart with its controls, or `null` if there is only one point.
 * @param {import("./data.js").Data} data
 */
export function patternExplorer({ pattern, palette }) {
  const { frequencies, theta, phi, polarizations, interpolated } = pattern;
  const levels = new Float32Array(bytesOf(pattern.levels));
  const errors = pattern.errors === null ? null : new Float32Array(bytesOf(pattern.errors));
  const directions = theta.length * phi.length;
  const power = Math.min(Math.max(Math.floor(Math.log10(frequencies[frequencies.length - 1]) / 3), 0), 4);
  const frequency = new Variable(
    "frequency",
    "frequency",
    ` ${["", "k", "M", "G", "T"][power]}Hz`,
    frequencies.map((hertz) => hertz / 1000 ** power),
    pattern.curves.length * directions,
  );
  frequency.slider.value = frequency.slider.max;
  const all = [new Variable("phi", "φ", "°", phi, 1), new Variable("theta", "θ", "°", theta, phi.length), frequency];
  const varying = all.filter((variable) => variable.values.length > 1);
  if (!varying.length) return null;

  const against = choice(
    "against",
    varying.map((variable) => variable.name),
  );
  const chart = new Chart(pattern.quantity, pattern.unit);
  const sector = new Sector(update, pattern.unit);

  function update() {
    const along = varying[against.selectedIndex];
    const others = all.filter((variable) => variable !== along);
    const first = others.reduce((sum, variable) => sum + variable.offsets[variable.place], 0);
    // The errors are stored like the levels, but without the cross-polar curves.
    const perFrequency = pattern.curves.length * directions;
    const amongErrors = (/** @type {number} */ at) =>
      Math.floor(at / perFrequency) * polarizations.length * directions + (at % perFrequency);
    const curves = pattern.curves.map((name, column) => {
      const places = along.offsets.map((offset) => first + column * directions + offset);
      // H alone looks as it does beside V.
      const place = pattern.curves.length === 1 ? Number(polarizations[0] === "H") : column;
      return {
        name,
        colour: css(palette[place % palette.length]),
        dashed: place % 2 === 1,
        levels: places.map((at) => levels[at]),
        errors: errors && column < polarizations.length ? places.map((at) => errors[amongErrors(at)]) : null,
      };
    });
    for (const variable of all) {
      const mark = variable === frequency && interpolated[variable.place] ? " (interpolated)" : "";
      variable.shown.value = significant(variable.values[variable.place], 8) + variable.unit + mark;
      variable.element.hidden = variable === along;
      variable.slider.hidden = variable.values.length === 1;
    }
    const isAngle = along !== frequency;
    const held = along.values.map((value) => isAngle && sector.holds(value));
    const shaded = held.includes(false) ? held : [];
    chart.show({
      name: along.name,
      unit: along.unit,
      x: along.values,
      curves,
      shaded,
      interpolated: isAngle ? [] : interpolated,
    });
    sector.element.hidden = !isAngle;
    if (isAngle) sector.show(along.values, curves);
  }

  against.onchange = () => {
    const { values } = varying[against.selectedIndex];
    sector.set((against.selectedIndex === 0 && pattern.sector) || [values[0], values[values.length - 1]]);
    update();
  };
  all.forEach((variable) => (variable.slider.oninput = update));
  against.dispatchEvent(new Event("change"));
  const controls = html(
    "div",
    { className: "controls" },
    html("label", { hidden: varying.length === 1 }, "against", against),
    ...all.map((variable) => variable.element),
  );
  return html("div", {}, controls, chart.element, sector.element);
}
