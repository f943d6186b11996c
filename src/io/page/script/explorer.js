// A dataset with its controls: a chart along one variable, a map over two, and any sector's statistics.

import { Chart } from "./chart.js";
import { VariableControl } from "./controls.js";
import { Dataset } from "./dataset.js";
import { button, checkbox, choice, html } from "./dom.js";
import { drawable, spanOfAllCuts, spanOfCut } from "./levels.js";
import { HeatMap } from "./map.js";
import { Sector } from "./sector.js";
import { significant } from "./words.js";

/** @typedef {import("./dataset.js").Curve} Curve */
/** @typedef {import("./dataset.js").Variable} Variable */

/** A variable with fewer values than this is no axis of a map. */
const FEWEST_MAPPED = 3;

/**
 * The explorer of a dataset, or `null` if it has only one point.
 * @param {import("./data.js").StoredDataset} stored @param {import("./data.js").Vector[]} colours
 */
export async function explorerOf(stored, colours) {
  const dataset = new Dataset(stored);
  return dataset.varying.length ? new Explorer(dataset, await dataset.curvesOf(0), colours) : null;
}

class Explorer {
  /** @param {Dataset} dataset @param {Curve[]} curves Those of the first basis. @param {import("./data.js").Vector[]} colours */
  constructor(dataset, curves, colours) {
    const { stored, varying } = dataset;
    const id = (/** @type {string} */ name) => `${stored.id}-${name}`;
    const [update, rescale] = [() => this.update(), () => this.rescale()];
    this.dataset = dataset;
    this.curves = curves;
    this.mapped = varying.filter((variable) => variable.values.length >= FEWEST_MAPPED);

    this.against = choice(
      id("against"),
      varying.map((variable) => variable.name),
      rescale,
    );
    this.basis = choice(
      id("basis"),
      stored.bases.map((basis) => basis.name),
      () => this.changeBasis(),
    );
    this.cross = checkbox(
      id("cross"),
      curves.some((curve) => curve.isCross && curve.isNotable),
      rescale,
    );
    this.hold = checkbox(id("hold"), true, rescale);
    this.whole = checkbox(id("whole"), false, rescale);
    this.mappedCurve = choice(
      id("map-curve"),
      curves.map((curve) => curve.name),
      update,
    );
    this.controls = varying.map((variable) => new VariableControl(id(variable.id), variable, update));
    this.sector =
      stored.sectors && varying.some((own) => own.unit === "°") ? new Sector(dataset, stored.sectors, update) : null;
    this.heldLevels = this.spanOfAll();
    this.top = this.topOfColours();
    this.title = html("h3", { id: id("title") });
    this.chart = new Chart(id("chart"), dataset, this.cut());
    this.map = this.mapped.length > 1 ? new HeatMap(id("map"), dataset, this.slice(), colours, update) : null;

    const label = (/** @type {boolean} */ isOffered, /** @type {(Node | string)[]} */ ...parts) =>
      isOffered ? [html("label", {}, ...parts)] : [];
    const controls = html(
      "div",
      { className: "controls" },
      ...label(varying.length > 1, "against", this.against),
      ...this.controls.map((control) => control.element),
      ...label(stored.bases.length > 1, "basis", this.basis),
      ...label(this.map !== null && curves.length > 1, "map of", this.mappedCurve),
      ...label(
        curves.some((curve) => curve.isCross),
        this.cross,
        "cross-polar",
      ),
      ...label(varying.length > 1, this.hold, "hold the axis"),
      ...label(true, this.whole, "every level"),
    );
    const notes = stored.notes.map((note) => html("p", { className: "note" }, note));
    const figures = [this.map?.element, this.chart.element, this.worstError(), this.sector?.element];
    this.element = html(
      "section",
      { id: stored.id },
      this.title,
      ...notes,
      controls,
      ...figures.flatMap((own) => own ?? []),
    );
  }

  get along() {
    return this.dataset.varying[this.against.selectedIndex];
  }

  get shown() {
    return this.curves.filter((curve) => this.cross.checked || !curve.isCross);
  }

  spanOfAll() {
    return spanOfAllCuts(this.shown, this.along, this.whole.checked);
  }

  /** The level at the top of a map's colours, which is the same for every map of the basis. */
  topOfColours() {
    return 5 * Math.ceil(this.dataset.stored.bases[this.basis.selectedIndex].levels.peak / 5);
  }

  /** @returns {import("./chart.js").Cut} */
  cut() {
    const { along, shown } = this;
    const first = this.dataset.indexWithout(along);
    const levels = this.hold.checked ? this.heldLevels : spanOfCut(shown, along, first, this.whole.checked);
    return {
      along,
      first,
      curves: shown,
      levels: drawable(levels),
      isShaded: this.sector?.shading(along) ?? (() => false),
    };
  }

  /** The map is over the chart's variable and the first other one. @returns {import("./map.js").Slice} */
  slice() {
    const { along, mapped, top } = this;
    const second = mapped.indexOf(along) > 0 ? along : mapped[1];
    return { variables: [mapped[0], second], curve: this.curves[this.mappedCurve.selectedIndex], along, top };
  }

  async changeBasis() {
    const basis = this.basis.selectedIndex;
    const curves = await this.dataset.curvesOf(basis);
    if (basis !== this.basis.selectedIndex) return;
    this.curves = curves;
    this.mappedCurve.replaceChildren(...curves.map((curve) => html("option", {}, curve.name)));
    this.cross.checked ||= curves.some((curve) => curve.isCross && curve.isNotable);
    this.rescale();
  }

  rescale() {
    this.heldLevels = this.spanOfAll();
    this.top = this.topOfColours();
    this.update();
  }

  update() {
    const { dataset, along } = this;
    const fixed = dataset.variables.filter((variable) => variable !== along);
    const where = dataset.describe(dataset.indexWithout(), fixed);
    this.title.textContent = dataset.stored.title + (where && `: the cut at ${where}`);
    this.controls.forEach((control) => control.show(control.variable === along));
    this.chart.show(this.cut());
    this.map?.show(this.slice());
    this.sector?.show(this.shown);
  }

  /** The line that names the point with the largest estimated error, if there are estimates. */
  worstError() {
    let worst = { error: -1, name: "", index: 0 };
    for (const { errors, name } of this.curves) {
      errors?.forEach((error, index) => error > worst.error && (worst = { error, name, index }));
    }
    if (worst.error < 0) return null;
    const go = button("go-to-worst", "Go there", () => {
      this.dataset.choose(worst.index);
      this.chart.cursor = this.along.place;
      this.update();
    });
    const words = `The largest estimated error is ± ${significant(worst.error, 2)} dB, for ${worst.name} at ${this.dataset.describe(worst.index)}.`;
    return html("p", { id: "worst-error", className: "key" }, html("span", {}, words), go);
  }
}
