// A cut through a dataset: curves in decibels against one variable, which can be read, pinned and zoomed.

import { button, html, keyed, readout, square, svg } from "./dom.js";
import { Frame } from "./frame.js";
import { listen, onKeys } from "./gestures.js";
import { colourOf, keyOf, lineOf, readings } from "./readings.js";
import { Scale, roundStep } from "./scale.js";
import { counted } from "./words.js";

/** @typedef {import("./dataset.js").Curve} Curve */
/** @typedef {import("./dataset.js").Variable} Variable */

/**
 * @typedef {object} Cut
 * @property {Variable} along
 * @property {number} first The dataset's index of the first point.
 * @property {Curve[]} curves
 * @property {import("./data.js").Span} levels The lowest and the highest level to show.
 * @property {(value: number) => boolean} isShaded
 */

/** A curve with no more points than this has a dot at each. */
const MOST_DOTS = 25;
/** The least distance between two marks on a curve, in pixels. */
const MARK_SPACING = 5;

const CHART_HINT =
  "Point at the plot to read it, and click or tap to pin the value. Drag or pinch to zoom. " +
  "Keys: arrows to read, Enter to pin, + and − to zoom, Esc to see it all.";

/** The path of a cross. @param {number} x @param {number} y */
function cross(x, y) {
  return `M${x - 3.5} ${y - 3.5}l7 7m0 -7l-7 7`;
}

export class Chart {
  /** @param {string} id @param {import("./dataset.js").Dataset} dataset @param {Cut} cut */
  constructor(id, dataset, cut) {
    this.dataset = dataset;
    this.cut = cut;
    this.x = new Scale(cut.along.name, cut.along.unit, cut.along.span);
    this.y = this.x;
    /** The place along the cut that is being read, or −1. */
    this.cursor = -1;
    /** @type {{along: Variable, value: number, marks: [string, number][]} | null} The colour and the level of each pinned value. */
    this.pin = null;
    this.frame = new Frame(id, `${dataset.stored.title}: the chart`, () => this.draw());
    this.readout = readout(`${id}-readout`);
    this.pinned = readout(`${id}-pinned`);
    this.key = html("p", { id: `${id}-key`, className: "key" });
    const hint = html("p", { id: `${id}-hint`, className: "hint" }, CHART_HINT);
    this.whole = button(`${id}-whole`, "See it all", () => this.zoom(() => this.x.showAll()));
    this.element = html("figure", {}, this.readout, this.frame.element, this.key, this.pinned, hint);
    this.listen();
  }

  listen() {
    const { element } = this.frame;
    const pointAt = (/** @type {number[]} */ [x]) => this.point(this.cut.along.nearest(this.x.valueAt(x)));
    const showAll = () => this.zoom(() => this.x.showAll());
    listen(element, {
      point: pointAt,
      tap: () => this.pinCursor(),
      // A finger slides along the curve, and the mouse selects a span.
      drag: (from, to, _, { pointerType }) =>
        pointerType === "touch" ? pointAt(to) : this.frame.select([from[0], 0], [to[0], this.frame.height]),
      drop: (from, to, { pointerType }) => pointerType === "touch" || this.zoom(() => this.x.zoomTo(from[0], to[0])),
      pinch: (factor, at, by) => this.zoom(() => this.x.zoomBy(factor, at[0], by[0])),
      release: () => this.point(this.cursor),
    });
    element.ondblclick = () => {
      this.unpin();
      showAll();
    };
    const moveTo = (/** @type {number} */ place) => {
      this.cursor = this.cut.along.clamped(place);
      this.zoom(() => this.x.reveal(this.cut.along.values[this.cursor]));
    };
    const zoomBy = (/** @type {number} */ factor) =>
      this.zoom(() => this.x.zoomBy(factor, this.x.pixelOf(this.cut.along.values[Math.max(this.cursor, 0)])));
    onKeys(element, (right, up, { shiftKey }) => moveTo(this.cursor + (right + up) * (shiftKey ? 10 : 1)), {
      Home: () => moveTo(0),
      End: () => moveTo(Infinity),
      Enter: () => this.pinCursor(),
      "+": () => zoomBy(2),
      "-": () => zoomBy(0.5),
      Escape: showAll,
    });
  }

  /** @param {Cut} cut */
  show(cut) {
    if (cut.along !== this.cut.along) {
      this.x = new Scale(cut.along.name, cut.along.unit, cut.along.span);
      this.cursor = -1;
    }
    this.cut = cut;
    this.draw();
  }

  /** @param {() => void} change A change of the horizontal axis. */
  zoom(change) {
    change();
    this.draw();
  }

  /** The dataset's index of a place along the cut. @param {number} place */
  indexOf(place) {
    return this.cut.first + place * this.cut.along.stride;
  }

  /** @param {number} place */
  across(place) {
    return this.x.pixelOf(this.cut.along.values[place]);
  }

  /** A level's pixel. One that is far under the axis is brought nearer, and stays out of sight. @param {number} level */
  up(level) {
    return this.y.pixelOf(Math.max(level, 3 * this.y.low - 2 * this.y.high));
  }

  /** Reads the curves at a place, or at none. @param {number} place */
  point(place) {
    const { curves } = this.cut;
    this.cursor = place;
    this.frame.overlay.replaceChildren();
    if (place < 0) return this.readout.replaceChildren(...curves.map((curve) => keyOf(curve)));
    const index = this.indexOf(place);
    this.readout.replaceChildren(...readings(this.dataset, curves, index));
    this.frame.overlay.append(
      svg("path", { d: `M${this.across(place)} 0V${this.frame.height}`, class: "ink" }),
      ...curves.map((curve) => this.dot(curve, place, 4)),
    );
  }

  /** Keeps the values under the cursor on the page, to compare with those at other places or frequencies. */
  pinCursor() {
    const { along, curves } = this.cut;
    if (this.cursor < 0) return;
    const index = this.indexOf(this.cursor);
    const marks = curves.map((curve) => /** @type {[string, number]} */ ([colourOf(curve), curve.levels[index]]));
    this.pin = { along, value: along.values[this.cursor], marks };
    const unpin = button(`${this.frame.element.id}-unpin`, "Unpin", () => {
      this.unpin();
      this.frame.element.focus();
    });
    const ring = svg("circle", { cx: 7, cy: 7, r: 5, class: "ink" });
    this.pinned.replaceChildren(keyed(ring, "pinned:"), ...readings(this.dataset, curves, index), unpin);
    this.draw();
  }

  unpin() {
    this.pin = null;
    this.pinned.replaceChildren();
    this.draw();
  }

  /** @param {Curve} curve @param {number} place @param {number} r */
  dot(curve, place, r) {
    const cy = this.up(curve.levels[this.indexOf(place)]);
    return svg("circle", { cx: this.across(place), cy, r, fill: colourOf(curve) });
  }

  draw() {
    const { along, curves, levels, isShaded } = this.cut;
    const { quantity, unit } = this.dataset.stored;
    const step = roundStep(levels[1] - levels[0], 10);
    this.y = new Scale(quantity, unit, [
      Math.floor(levels[0] / step) * step,
      Math.ceil(levels[1] / step + 0.05) * step,
    ]);
    this.frame.layOut(this.x, this.y);
    // One point beyond each end leads the curves to the frame.
    const [from, to] = [-1, 1].map((side, end) =>
      along.clamped(along.nearest(this.x.valueAt(this.x.pixels[end])) + side),
    );
    const places = Array.from({ length: to - from + 1 }, (_, count) => from + count);

    const shaded = places.filter((place) => isShaded(along.values[place]));
    const shades = shaded.map((place, at) => {
      const [starts, ends] = [shaded[at - 1] !== place - 1, shaded[at + 1] !== place + 1];
      const x = this.across(place);
      return (starts ? `M${x - 0.5} 0v${this.frame.height}` : "") + (ends ? `H${x + 0.5}V0Z` : "");
    });
    const { pin } = this;
    const ring = (/** @type {[string, number]} */ [stroke, level]) =>
      svg("circle", { cx: this.x.pixelOf(pin?.value ?? 0), cy: this.up(level), r: 6, class: "curve", stroke });
    const rings = pin?.along === along ? pin.marks.map(ring) : [];
    const drawn = curves.flatMap((curve) => this.drawn(curve, places));
    this.frame.draw(this.x, this.y, [svg("path", { d: shades.join(""), class: "shade" })], [...drawn, ...rings]);
    this.key.replaceChildren(...this.keys(places, shaded.length > 0), ...(this.x.isZoomed ? [this.whole] : []));
    this.point(this.cursor);
  }

  /** What the marks on the chart mean. @param {number[]} places @param {boolean} hasShade */
  keys(places, hasShade) {
    const { along, curves } = this.cut;
    const count = (/** @type {(curve: Curve, index: number) => unknown} */ test) =>
      curves.reduce((sum, curve) => sum + places.filter((place) => test(curve, this.indexOf(place))).length, 0);
    const failed = count((curve, index) => curve.failed?.[index]);
    const under = count((curve, index) => curve.levels[index] < this.y.low);
    const dot = svg("circle", { cx: 7, cy: 7, r: 2.5, fill: "currentColor" });
    return [
      failed > 0 &&
        keyed(svg("path", { d: cross(7, 7), class: "failed" }), `not converged: ${counted(failed, "value")}`),
      along.interpolated.includes(true) && keyed(dot, "solved; the rest is interpolated"),
      curves.some((curve) => curve.errors) && keyed(square("currentColor", 0.3), "band: ± the estimated error"),
      hasShade && keyed(svg("rect", { width: 14, height: 14, class: "shade" }), "the sector"),
      under > 0 && html("span", {}, `${counted(under, "value is", "values are")} under the axis`),
    ].filter((entry) => entry !== false);
  }

  /** The lowest and the highest of the places in each column of pixels. @param {Curve} curve @param {number[]} places */
  extremes(curve, places) {
    const each = Math.floor(places.length / this.x.length);
    if (each < 3) return places;
    const level = (/** @type {number} */ place) => curve.levels[this.indexOf(place)];
    return Array.from({ length: Math.ceil(places.length / each) }, (_, column) => {
      const run = places.slice(column * each, (column + 1) * each);
      const ends = [-1, 1].map((sign) =>
        run.reduce((best, own) => (sign * level(own) > sign * level(best) ? own : best)),
      );
      return ends.sort((a, b) => a - b);
    }).flat();
  }

  /** Those of some places that are far enough apart to be marked. @param {number[]} places */
  spaced(places) {
    let last = -Infinity;
    return places.filter(
      (place) => this.across(place) - last >= MARK_SPACING && (last = this.across(place)) > -Infinity,
    );
  }

  /** A curve's band, its line, its dots where it was solved, and its crosses. @param {Curve} curve @param {number[]} places */
  drawn(curve, places) {
    const { levels, errors, failed } = curve;
    const { interpolated } = this.cut.along;
    const corners = this.extremes(curve, places);
    const edge = (/** @type {number} */ sign) =>
      corners.map((place) => {
        const index = this.indexOf(place);
        return `${this.across(place).toFixed(1)},${this.up(levels[index] + sign * (errors?.[index] ?? 0)).toFixed(1)}`;
      });
    const outline = () => [...edge(1), ...edge(-1).reverse()].join(" ");
    const band = errors ? [svg("polygon", { points: outline(), fill: colourOf(curve), opacity: 0.3 })] : [];
    const hasDots = places.length <= MOST_DOTS || interpolated.includes(true);
    const dots = this.spaced(places.filter((place) => hasDots && !interpolated[place]));
    const crosses = this.spaced(places.filter((place) => failed?.[this.indexOf(place)]));
    const d = crosses.map((place) => cross(this.across(place), this.up(levels[this.indexOf(place)]))).join("");
    return [
      ...band,
      lineOf(curve, `M${edge(0).join(" ")}`),
      ...dots.map((place) => this.dot(curve, place, 2.5)),
      ...(d ? [svg("path", { d, class: "failed" })] : []),
    ];
  }
}
