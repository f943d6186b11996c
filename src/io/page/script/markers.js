// What is drawn over the target: the axes, the incident wave's arrow and the ring round the peak.

import { projected } from "./raster.js";

/** @typedef {import("./data.js").Vector} Vector */
/** @typedef {import("./raster.js").Camera} Camera */

/** The colours of x, y and z, which suit both themes. */
const AXIS_COLOURS = ["#d55e00", "#009e73", "#2b8fd0"];
const ARROW_COLOUR = "#e03030";
/** A wave that is within about 15° of the line of sight is drawn as seen end-on. */
const END_ON = 0.26;

export class Markers {
  /** @param {CanvasRenderingContext2D} context @param {Camera} camera @param {number} density The canvas's pixels to one of the page. */
  constructor(context, camera, density) {
    this.context = context;
    this.camera = camera;
    this.density = density;
    Object.assign(context, { font: `${13 * density}px sans-serif`, textAlign: "center", textBaseline: "middle" });
  }

  /** @param {string} colour @param {number} width @param {() => void} path */
  stroke(colour, width, path) {
    Object.assign(this.context, { strokeStyle: colour, fillStyle: colour, lineWidth: width * this.density });
    this.context.beginPath();
    path();
    this.context.stroke();
  }

  /** @param {string} colour @param {number} width @param {number[][]} points */
  line(colour, width, points) {
    this.stroke(colour, width, () => points.forEach(([x, y]) => this.context.lineTo(x, y)));
  }

  /** @param {string} colour @param {number} width @param {number[]} centre @param {number} radius */
  circle(colour, width, [x, y], radius) {
    this.stroke(colour, width, () => this.context.arc(x, y, radius * this.density, 0, 2 * Math.PI));
  }

  axes() {
    const { context, density } = this;
    const [right, up] = this.camera.axes;
    AXIS_COLOURS.forEach((colour, axis) => {
      const tip = (/** @type {number} */ length) => [
        density * (44 + length * right[axis]),
        context.canvas.height - density * (44 + length * up[axis]),
      ];
      this.line(colour, 2, [tip(0), tip(26)]);
      context.fillText("xyz"[axis], tip(35)[0], tip(35)[1]);
    });
  }

  /**
   * Draws the wave's arrow, which points at the target's centre wherever that is. Returns what it means.
   * @param {Vector} incident Toward where the wave comes from.
   */
  arrow(incident) {
    const { camera, density } = this;
    const { width, height } = this.context.canvas;
    const [right, up, near] = camera.axes.map((axis) => axis.reduce((sum, part, at) => sum + part * incident[at], 0));
    const slant = Math.hypot(right, up);
    if (slant < END_ON) {
      // The draughtsman's symbols: a cross for an arrow's tail, and a dot for its point.
      const [x, y, arm] = [width - 30 * density, 30 * density, 9 * density];
      this.circle(ARROW_COLOUR, 2.5, [x, y], 13);
      if (near < 0) this.circle(ARROW_COLOUR, 4, [x, y], 2);
      else
        [1, -1].forEach((sign) =>
          this.line(ARROW_COLOUR, 2.5, [
            [x - arm, y - sign * arm],
            [x + arm, y + sign * arm],
          ]),
        );
      return near > 0 ? "⊗ The wave travels into the screen." : "⊙ The wave travels out of the screen.";
    }
    const [dx, dy] = [right / slant, -up / slant];
    const length = 56 * density * slant;
    const room = Math.min(width / 2 / Math.abs(dx), height / 2 / Math.abs(dy)) - length - 4 * density;
    const tip = Math.min(camera.scale * (0.35 + 0.7 * slant), room);
    const at = (/** @type {number} */ back, aside = 0) => [
      camera.centre[0] + (tip + back) * dx - aside * dy,
      camera.centre[1] + (tip + back) * dy + aside * dx,
    ];
    this.line(ARROW_COLOUR, 3, [at(length), at(0)]);
    this.line(ARROW_COLOUR, 3, [at(12 * density, 7 * density), at(0), at(12 * density, -7 * density)]);
    const side = Math.abs(near) < 0.3 ? "" : `, which comes from ${near > 0 ? "in front of" : "behind"} the screen`;
    return `The arrow is the incident wave${side}.`;
  }

  /** Rings a point, with dashes if it is hidden. @param {Vector} place @param {boolean} isHidden */
  ring(place, isHidden) {
    const centre = projected(this.camera, place);
    this.context.setLineDash(isHidden ? [4 * this.density, 4 * this.density] : []);
    this.circle("white", 4.5, centre, 10);
    this.circle("#e000a0", 2, centre, 10);
    this.context.setLineDash([]);
  }
}
