// The two axes of a chart or a map. They are drawn at the size that they are shown at, so that the labels can be read on a phone.

import { svg } from "./dom.js";

/** @typedef {import("./scale.js").Scale} Scale */
/** @typedef {import("./gestures.js").Pixel} Pixel */

/** The room for the labels, in pixels. */
const MARGIN = { left: 62, right: 18, top: 8, bottom: 44 };

export class Frame {
  /** @param {string} id @param {string} label What a screen reader calls it. @param {() => void} resized */
  constructor(id, label, resized) {
    this.width = 0;
    this.height = 0;
    /** What follows the pointer. */
    this.overlay = svg("g", {});
    const attributes = { id, class: "frame", tabindex: 0, role: "application", "aria-label": label };
    this.element = svg("svg", { ...attributes, "aria-describedby": `${id}-hint` });
    new ResizeObserver(() => {
      const { width } = this.element.getBoundingClientRect();
      if (width > 0 && Math.abs(width - this.width) > 1) requestAnimationFrame(resized);
    }).observe(this.element);
  }

  /**
   * Gives the axes their pixels. With `isToScale`, a unit is as long on one as on the other.
   * @param {Scale} x @param {Scale} y
   */
  layOut(x, y, isToScale = false) {
    this.width = this.element.getBoundingClientRect().width || 800;
    const room = this.width - MARGIN.left - MARGIN.right;
    const ratio = (y.high - y.low) / (x.high - x.low);
    const height = isToScale ? Math.min(Math.max(room * ratio, 120), 480) : Math.min(Math.max(0.5 * room, 220), 360);
    const width = isToScale ? Math.min(Math.max(height / ratio, 120), room) : room;
    const left = MARGIN.left + (room - width) / 2;
    x.pixels = [left, left + width];
    y.pixels = [MARGIN.top + height, MARGIN.top];
    this.height = MARGIN.top + height + MARGIN.bottom;
    this.element.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
  }

  /**
   * Draws the axes, with what lies `under` their grid and `over` it. Both are clipped to the frame.
   * @param {Scale} x @param {Scale} y @param {SVGElement[]} under @param {SVGElement[]} over
   */
  draw(x, y, under, over, hasGrid = true) {
    const [[left, right], [bottom, top]] = [x.pixels, y.pixels];
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    const clipped = (/** @type {SVGElement[]} */ shapes) =>
      svg("svg", { ...box, viewBox: Object.values(box).join(" ") }, ...shapes);
    const text = (/** @type {number} */ x, /** @type {number} */ y, /** @type {string} */ words, anchor = "middle") =>
      svg("text", { x, y, "text-anchor": anchor }, words);
    const rule = (/** @type {string} */ d) => svg("path", { d, class: hasGrid ? "grid" : "ink" });
    const [across, upward] = [x.marks(64), y.marks(36)];
    const upright = text(0, 0, upward.label);
    upright.setAttribute("transform", `translate(${left - 49} ${(top + bottom) / 2}) rotate(-90)`);
    this.overlay.replaceChildren();
    this.element.replaceChildren(
      clipped(under),
      ...across.ticks.flatMap(({ value, text: words }) => [
        rule(`M${x.pixelOf(value)} ${bottom + 4}V${hasGrid ? top : bottom}`),
        text(Math.min(x.pixelOf(value), this.width - 3.6 * words.length), bottom + 18, words),
      ]),
      ...upward.ticks.flatMap(({ value, text: words }) => [
        rule(`M${left - 4} ${y.pixelOf(value)}H${hasGrid ? right : left}`),
        text(left - 6, y.pixelOf(value) + 4, words, "end"),
      ]),
      svg("rect", { ...box, class: "ink" }),
      text((left + right) / 2, bottom + 38, across.label),
      upright,
      clipped([...over, this.overlay]),
    );
  }

  /** Shows the rectangle that a drag has selected. @param {Pixel} from @param {Pixel} to */
  select(from, to) {
    const d = `M${from[0]} ${from[1]}H${to[0]}V${to[1]}H${from[0]}Z`;
    this.overlay.replaceChildren(svg("path", { d, class: "selection" }));
  }
}
