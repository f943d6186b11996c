// Statistics of the RCS over a sector, as src/analysis/sector/mod.rs has them.

import { choice, doubt, html, readout } from "./dom.js";
import { counted, decibels, measure } from "./words.js";

/** @typedef {import("./dataset.js").Curve} Curve */
/** @typedef {import("./dataset.js").Variable} Variable */

/** The degrees from `from` up to an angle, wrapping round. @param {number} angle @param {number} from */
function degreesFrom(angle, from) {
  return ((((angle - from + 1e-6) % 360) + 360) % 360) - 1e-6;
}

/** @param {Float32Array} sorted @param {number} percent */
function percentile(sorted, percent) {
  const place = (percent / 100) * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below === -Infinity ? below : below + (above - below) * (place % 1);
}

/** The range of one angle. It runs upward, and wraps round. */
class Limits {
  /** @param {Variable} angle @param {() => void} oninput */
  constructor(angle, oninput) {
    this.angle = angle;
    const field = (/** @type {string} */ end) =>
      html("input", {
        id: `sector-${angle.id}-${end}`,
        type: "number",
        step: "any",
        ariaLabel: `sector's ${angle.name} ${end}, in degrees`,
        oninput,
      });
    this.from = field("from");
    this.to = field("to");
    this.element = html("span", { className: "field" }, `${angle.name} from`, this.from, "to", this.to, "°");
  }

  /** @param {import("./data.js").Span | null} span */
  set(span) {
    [this.from.value, this.to.value] = (span ?? this.angle.span).map(String);
  }

  get width() {
    const [from, to] = [this.from.valueAsNumber, this.to.valueAsNumber];
    return to - from >= 360 ? 360 : degreesFrom(to, from);
  }

  /** @param {number} value */
  holds(value) {
    return degreesFrom(value, this.from.valueAsNumber) <= this.width + 1e-9;
  }

  /** The places of the values within the range. 0° and 360° are one direction. */
  places() {
    const { values } = this.angle;
    const within = [...values.keys()].filter((place) => this.holds(values[place]));
    return [...new Map(within.map((place) => [degreesFrom(values[place], 0).toFixed(6), place])).values()];
  }

  /** Why the observed angles do not stand for the range, or "". */
  shortfall() {
    const { name, values, span } = this.angle;
    if (Number.isNaN(this.width)) return `Give both ends of ${name}, in degrees.`;
    const observed = `${name} is observed from ${measure(span[0], "°")} to ${measure(span[1], "°")}`;
    const offsets = this.places().map((place) => degreesFrom(values[place], this.from.valueAsNumber));
    if (!offsets.length) return `The sector holds no observed direction: ${observed}.`;
    const step = values.reduce((most, value, place) => Math.max(most, value - (values[place - 1] ?? value)), 0);
    const gaps = [0, ...offsets.sort((a, b) => a - b), this.width].map(
      (offset, at, all) => offset - (all[at - 1] ?? 0),
    );
    return gaps.some((gap) => gap > step + 1e-6) ? `The sector is only partly covered: ${observed}.` : "";
  }
}

export class Sector {
  /** @param {import("./dataset.js").Dataset} dataset @param {import("./data.js").Ranges[]} solved @param {() => void} changed */
  constructor(dataset, solved, changed) {
    this.dataset = dataset;
    this.limits = dataset.varying
      .filter((own) => own.unit === "°")
      .reverse()
      .map((angle) => new Limits(angle, changed));
    const take = (/** @type {number} */ which) =>
      this.limits.forEach((limits) => limits.set(solved[which]?.[limits.angle.id === "phi" ? "phi" : "theta"] ?? null));
    take(0);
    const names = solved.map(({ theta, phi }) => [theta, phi].flatMap((span) => span?.join(":") ?? []).join(","));
    const which = choice("sector-choice", names, () => {
      take(which.selectedIndex);
      changed();
    });
    this.percent = html("input", {
      id: "sector-percent",
      type: "number",
      step: "any",
      value: "90",
      min: "0",
      max: "100",
      oninput: changed,
    });
    this.message = readout("sector-message", "doubt");
    this.table = html("table", { id: "sector" });
    const controls = html(
      "div",
      { className: "controls" },
      ...(solved.length > 1 ? [html("label", {}, "sector", which)] : ["sector"]),
      ...this.limits.map((limits) => limits.element),
      html("label", {}, "percentile", this.percent),
    );
    const table = html(
      "div",
      { className: "wide", tabIndex: 0, role: "group", ariaLabel: "The sector's statistics" },
      this.table,
    );
    this.element = html("figure", {}, controls, this.message, table);
  }

  /** The test of whether a value of the variable that is plotted lies in the sector, unless all do. @param {Variable} along */
  shading(along) {
    const own = this.limits.find((limits) => limits.angle === along);
    const isCut = this.limits.every(
      (limits) => limits === own || limits.holds(limits.angle.values[limits.angle.place]),
    );
    const isShown = own && isCut && !along.values.every((value) => own.holds(value));
    return (/** @type {number} */ value) => Boolean(isShown) && Boolean(own?.holds(value));
  }

  /** Tabulates the curves at the chosen frequency, over the sector's directions and any times. @param {Curve[]} curves */
  show(curves) {
    const { dataset, limits } = this;
    const times = dataset.varying.filter((variable) => variable.id === "time");
    const pooled = [...limits.map((own) => own.angle), ...times];
    const places = [...limits.map((own) => own.places()), ...times.map((own) => [...own.values.keys()])];
    const first = dataset.indexWithout(...pooled);
    const indices = pooled.reduce(
      (indices, { stride }, axis) => indices.flatMap((index) => places[axis].map((place) => index + place * stride)),
      [first],
    );
    const percent = this.percent.valueAsNumber;
    const isPercent = percent >= 0 && percent <= 100;
    const faults = [...limits.map((own) => own.shortfall()), isPercent ? "" : "A percentile is from 0 to 100."];
    this.message.textContent = faults.join(" ").trim();

    const row = (/** @type {Curve} */ curve) => {
      const levels = Float32Array.from(indices, (index) => curve.levels[index]).sort();
      const mean = 10 * Math.log10(levels.reduce((sum, level) => sum + 10 ** (level / 10), 0) / levels.length);
      const [median, asked, peak] = [50, percent, 100].map((share) => decibels(percentile(levels, share)));
      const failed = indices.filter((index) => curve.failed?.[index]).length;
      const doubts = [
        ...(failed ? [`${failed} of ${indices.length} not converged`] : []),
        ...(dataset.isInterpolated(first) ? ["interpolated"] : []),
      ];
      const cells = [decibels(mean), median, isPercent ? asked : "–", peak].map((cell) =>
        html("td", { className: "number" }, cell),
      );
      return html("tr", {}, html("th", { scope: "row" }, curve.name), ...cells, html("td", {}, ...doubts.map(doubt)));
    };
    const directions = limits.reduce((count, _, axis) => count * places[axis].length, 1);
    const at = dataset.describe(
      first,
      dataset.variables.filter((variable) => variable.id === "frequency"),
    );
    const caption = `${dataset.stored.unit} over ${counted(directions, "direction")}${times.length ? " and all times" : ""}, at ${at}`;
    const heads = ["mean", "median", isPercent ? `${percent}%` : "percentile", "peak"];
    const header = html(
      "tr",
      {},
      html("td"),
      ...heads.map((head) => html("th", { className: "number", scope: "col" }, head)),
    );
    this.table.replaceChildren(...(indices.length ? [html("caption", {}, caption), header, ...curves.map(row)] : []));
  }
}
