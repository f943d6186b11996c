// One curve of a dataset as colours over two variables. It can be read and zoomed, and a chosen point sets the chart's cut.

import { button, colourBar, html, keyed, readout, svg } from "./dom.js";
import { Frame } from "./frame.js";
import { listen, onKeys } from "./gestures.js";
import { readings } from "./readings.js";
import { Scale } from "./scale.js";
import { decibels, significant } from "./words.js";

/** @typedef {import("./dataset.js").Variable} Variable */
/** @typedef {import("./gestures.js").Pixel} Pixel */

/**
 * @typedef {object} Slice
 * @property {[Variable, Variable]} variables Those of the horizontal and the vertical axis.
 * @property {import("./dataset.js").Curve} curve
 * @property {Variable} along The one that the chart's cut runs along.
 * @property {number} top The level at the top of the colours.
 */

/** The pixels from one stripe to the next, where a solve did not converge. */
const STRIPES = 8;

const MAP_HINT =
  "Point at the map to read it, and click or tap to cut through that point. Drag or pinch to zoom. " +
  "Keys: arrows to move the point, + and − to zoom, Esc to see it all.";

/** For each pixel of an axis, the first and the last of the places that it covers. @param {Scale} scale @param {Variable} variable */
function covered(scale, variable) {
  const start = Math.min(...scale.pixels);
  return Array.from({ length: Math.round(scale.length) }, (_, pixel) =>
    [0.01, 0.99].map((share) => variable.nearest(scale.valueAt(start + pixel + share))).sort((a, b) => a - b),
  );
}

export class HeatMap {
  /**
   * @param {string} id @param {import("./dataset.js").Dataset} dataset @param {Slice} slice
   * @param {import("./data.js").Vector[]} colours @param {() => void} chosen Called when the dataset has a new chosen point.
   */
  constructor(id, dataset, slice, colours, chosen) {
    this.dataset = dataset;
    this.slice = slice;
    this.colours = colours;
    this.chosen = chosen;
    this.scales = this.scalesOf(slice);
    this.frame = new Frame(id, `${dataset.stored.title}: the map`, () => this.draw());
    this.readout = readout(`${id}-readout`);
    this.key = html("p", { id: `${id}-key`, className: "key" });
    this.peak = html("span", { id: `${id}-peak` });
    this.whole = button(`${id}-whole`, "See it all", () => this.zoom((scale) => scale.showAll()));
    const toPeak = button(`${id}-to-peak`, "Cut through it", () => this.choose(this.peakIndex()));
    const hint = html("p", { id: `${id}-hint`, className: "hint" }, MAP_HINT);
    this.element = html(
      "figure",
      {},
      this.readout,
      this.frame.element,
      this.key,
      html("p", { className: "key" }, this.peak, toPeak),
      hint,
    );
    this.listen();
  }

  /** @param {Slice} slice */
  scalesOf({ variables }) {
    return variables.map((variable) => new Scale(variable.name, variable.unit, variable.span));
  }

  listen() {
    const { element } = this.frame;
    const showAll = () => this.zoom((scale) => scale.showAll());
    listen(element, {
      point: (at) => this.read(this.indexAt(at)),
      tap: (at) => this.choose(this.indexAt(at)),
      drag: (from, to, _, { pointerType }) =>
        pointerType === "touch" ? this.read(this.indexAt(to)) : this.frame.select(from, to),
      // A drag along one axis leaves the other as it is.
      drop: (from, to, { pointerType }) =>
        pointerType === "touch" ||
        this.zoom((scale, axis) => Math.abs(to[axis] - from[axis]) > 8 && scale.zoomTo(from[axis], to[axis])),
      pinch: (factor, at, by) => this.zoom((scale, axis) => scale.zoomBy(factor, at[axis], by[axis])),
      release: () => this.frame.overlay.replaceChildren(),
    });
    element.ondblclick = showAll;
    const zoomBy = (/** @type {number} */ factor) => {
      const at = this.pixelOf(this.dataset.indexWithout());
      this.zoom((scale, axis) => scale.zoomBy(factor, at[axis]));
    };
    const move = (/** @type {number[]} */ steps, /** @type {number} */ size) => {
      this.slice.variables.forEach((own, axis) => (own.place = own.clamped(own.place + size * steps[axis])));
      this.choose(this.dataset.indexWithout());
    };
    onKeys(element, (right, up, { shiftKey }) => move([right, up], shiftKey ? 10 : 1), {
      "+": () => zoomBy(2),
      "-": () => zoomBy(0.5),
      Escape: showAll,
    });
  }

  /** @param {Slice} slice */
  show(slice) {
    if (slice.variables.some((variable, axis) => variable !== this.slice.variables[axis])) {
      this.scales = this.scalesOf(slice);
    }
    this.slice = slice;
    this.draw();
  }

  /** @param {(scale: Scale, axis: number) => unknown} change */
  zoom(change) {
    this.scales.forEach(change);
    this.draw();
  }

  /** @param {number} index */
  choose(index) {
    this.dataset.choose(index);
    this.slice.variables.forEach((variable, axis) => this.scales[axis].reveal(variable.values[variable.place]));
    this.chosen();
  }

  /** @param {Pixel} at */
  indexAt(at) {
    const { variables } = this.slice;
    const offset = (/** @type {Variable} */ own, /** @type {number} */ axis) =>
      own.stride * own.nearest(this.scales[axis].valueAt(at[axis]));
    return variables.map(offset).reduce((a, b) => a + b, this.dataset.indexWithout(...variables));
  }

  /** @param {number} index */
  pixelOf(index) {
    return this.slice.variables.map((own, axis) => this.scales[axis].pixelOf(own.values[own.placeIn(index)]));
  }

  /** @param {number} index */
  read(index) {
    this.readout.replaceChildren(...readings(this.dataset, [this.slice.curve], index));
  }

  /**
   * The index of the highest level between two places of each variable.
   * @param {number} first The index of the map's first point. @param {number[]} columns @param {number[]} rows
   */
  highest(first, columns, rows) {
    const [{ stride: across }, { stride: upward }] = this.slice.variables;
    const { levels } = this.slice.curve;
    let best = first + columns[0] * across + rows[0] * upward;
    for (let row = rows[0]; row <= rows[1]; row++) {
      for (let column = columns[0]; column <= columns[1]; column++) {
        const index = first + column * across + row * upward;
        if (levels[index] > levels[best]) best = index;
      }
    }
    return best;
  }

  peakIndex() {
    const { variables } = this.slice;
    const [columns, rows] = variables.map((variable) => [0, variable.values.length - 1]);
    return this.highest(this.dataset.indexWithout(...variables), columns, rows);
  }

  /** The colours as an image. A pixel shows the highest level that it covers. */
  painted() {
    const { variables, curve, top } = this.slice;
    const { depth } = this.dataset.stored;
    const [columns, rows] = this.scales.map((scale, axis) => covered(scale, variables[axis]));
    const first = this.dataset.indexWithout(...variables);
    const image = new ImageData(columns.length, rows.length);
    let hasFailed = false;
    for (let y = 0, byte = 0; y < rows.length; y++) {
      for (let x = 0; x < columns.length; x++, byte += 4) {
        const index = this.highest(first, columns[x], rows[y]);
        const share = Math.min(Math.max(1 - (top - curve.levels[index]) / depth, 0), 1);
        const isStriped = curve.failed?.[index] === 1 && (x + y) % STRIPES < 2;
        hasFailed ||= isStriped;
        image.data.set(isStriped ? [255, 255, 255] : this.colours[Math.round(share * (this.colours.length - 1))], byte);
        image.data[byte + 3] = 255;
      }
    }
    const canvas = html("canvas", { width: image.width, height: image.height });
    canvas.getContext("2d")?.putImageData(image, 0, 0);
    return { href: canvas.toDataURL(), hasFailed };
  }

  draw() {
    const { variables, curve, along, top } = this.slice;
    const { unit, depth, outline } = this.dataset.stored;
    const [x, y] = this.scales;
    this.frame.layOut(x, y, outline !== null);
    const { href, hasFailed } = this.painted();
    const box = { x: x.pixels[0], y: y.pixels[1], width: x.length, height: y.length };
    const segments = (outline ?? []).map(
      ([a, b, c, d]) => `M${x.pixelOf(a)} ${y.pixelOf(b)}L${x.pixelOf(c)} ${y.pixelOf(d)}`,
    );
    const [peak, chosen] = [this.peakIndex(), this.dataset.indexWithout()];
    const [[cx, cy], [left, up]] = [this.pixelOf(peak), this.pixelOf(chosen)];
    const cut =
      along === variables[0]
        ? `M0 ${up}H${this.frame.width}M${left} ${up - 6}v12`
        : `M${left} 0V${this.frame.height}M${left - 6} ${up}h12`;
    const marks = [
      svg("path", { d: segments.join(""), class: "outline" }),
      svg("path", { d: cut, class: "cut" }),
      svg("circle", { cx, cy, r: 7, class: "peak" }),
    ];
    this.frame.draw(x, y, [svg("image", { ...box, href, preserveAspectRatio: "none" })], marks, false);

    this.key.replaceChildren(
      colourBar(this.colours, significant(top - depth, 4), `${significant(top, 4)} ${unit}`),
      ...(hasFailed
        ? [keyed(svg("path", { d: "M0 7 7 0M0 14 14 0M7 14 14 7", class: "ink" }), "striped: not converged")]
        : []),
      ...(x.isZoomed || y.isZoomed ? [this.whole] : []),
    );
    const words = `peak: ${curve.name} ${decibels(curve.levels[peak])} ${unit} at ${this.dataset.describe(peak)}`;
    this.peak.replaceChildren(keyed(svg("circle", { cx: 7, cy: 7, r: 5, class: "peak" }), words));
    this.read(chosen);
  }
}
