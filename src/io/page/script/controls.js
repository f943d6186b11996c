// The slider and the typed field that choose a variable's value.

import { doubt, html } from "./dom.js";
import { measure, typedValue } from "./words.js";

export class VariableControl {
  /** @param {string} id @param {import("./dataset.js").Variable} variable @param {() => void} changed */
  constructor(id, variable, changed) {
    this.variable = variable;
    const { name, unit, values } = variable;
    const slid = () => {
      variable.place = this.slider.valueAsNumber;
      changed();
    };
    const typed = () => {
      const text = this.field.value;
      const wanted = typedValue(text, unit, values[variable.place] || values[values.length - 1]);
      if (!Number.isNaN(wanted)) variable.place = variable.nearest(wanted);
      changed();
      const [low, high] = variable.span.map((end) => measure(end, unit));
      if (Number.isNaN(wanted)) this.remark.append(doubt(`“${text}” is not a value from ${low} to ${high}`));
      else if (Math.abs(wanted - values[variable.place]) > 1e-7 * Math.abs(wanted)) {
        this.remark.append(` the nearest to ${measure(wanted, unit)}`);
      }
    };
    const range = { type: "range", min: "0", max: String(values.length - 1) };
    this.slider = html("input", { id, ...range, ariaLabel: `${name}, by slider`, oninput: slid });
    this.field = html("input", { id: `${id}-value`, type: "text", size: 10, ariaLabel: name, onchange: typed });
    this.remark = html("span", { id: `${id}-remark`, role: "status" });
    this.element = html("span", { className: "field" }, name, this.slider, this.field, this.remark);
  }

  /** Shows the variable's value, unless the chart runs along it. @param {boolean} isHidden */
  show(isHidden) {
    const { place, values, unit, interpolated } = this.variable;
    this.element.hidden = isHidden;
    this.slider.value = String(place);
    this.field.value = this.slider.ariaValueText = measure(values[place], unit);
    this.remark.replaceChildren(...(interpolated[place] ? [doubt("interpolated")] : []));
  }
}
