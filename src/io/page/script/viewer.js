// The target in 3-D, to turn, move, zoom and cut open.

import { Colouring } from "./colouring.js";
import { FULL_SCALE, unpacked } from "./data.js";
import { button, checkbox, choice, css, html, keyed, readout, svg } from "./dom.js";
import { listen, onKeys, pixelIn } from "./gestures.js";
import { Markers } from "./markers.js";
import { Raster, projected } from "./raster.js";

/** @typedef {import("./data.js").Vector} Vector */
/** @typedef {import("./data.js").Shape} Shape */
/** @typedef {import("./gestures.js").Pixel} Pixel */
/** @typedef {import("./raster.js").Camera} Camera */

/** The radius of the unit ball, as a share of the view's shorter side. */
const BALL = 0.43;
/** A point is hidden if the surface at its pixel is nearer by this share of the unit ball's radius. */
const HIDDEN = 0.01;
/** @type {Record<"ground" | "mirror", Vector>} */
const PLANE_COLOURS = { ground: [150, 130, 100], mirror: [170, 90, 200] };

const VIEW_HINT =
  "Point or tap to read it. Drag to turn it; with Shift or two fingers, to move it. Scroll or pinch to zoom. " +
  "Keys: arrows, with Shift to move, + and − to zoom, Enter to read the middle, Esc to start again.";

/** @param {Shape} shape */
export async function viewerOf(shape) {
  const stored = await unpacked(shape.vertices, Uint16Array);
  const count = stored.length / 3;
  const vertices = new Float32Array(stored.length).map(
    (_, at) => (2 * stored[(at % 3) * count + Math.floor(at / 3)]) / FULL_SCALE - 1,
  );
  const colouring = async (/** @type {import("./data.js").Layer} */ layer) =>
    new Colouring(layer, await unpacked(layer.values, Uint16Array), shape.swatches);
  const raster = new Raster(vertices, await unpacked(shape.triangles, Uint32Array));
  return new Viewer(shape, raster, await Promise.all(shape.layers.map(colouring)));
}

class Viewer {
  /** @param {Shape} shape @param {Raster} raster @param {Colouring[]} colourings */
  constructor(shape, raster, colourings) {
    this.shape = shape;
    this.raster = raster;
    this.colourings = colourings;
    this.pose = this.firstPose();
    this.isDragged = false;
    this.isDue = false;
    /** The triangle that was pointed at last, or −1. */
    this.pointed = -1;

    const redraw = () => this.redraw();
    this.layer = choice(
      "layer",
      shape.layers.map((layer) => layer.title),
      redraw,
    );
    this.edges = checkbox("edges", false, redraw);
    this.planes = checkbox("planes", true, redraw);
    this.cut = html("input", {
      id: "cut",
      type: "range",
      min: "0",
      max: "2",
      step: "any",
      value: "0",
      oninput: redraw,
    });
    this.key = html("p", { id: "view-key", className: "key" });
    this.readout = readout("view-readout");
    this.peak = html("span", { id: "view-peak" });
    this.toPeak = button("view-to-peak", "Show it", () => this.showPeak());
    this.scenery = html("p", { id: "view-scenery", className: "key" });
    this.canvas = html("canvas", {
      id: "view",
      tabIndex: 0,
      role: "application",
      ariaLabel: "The target in three dimensions",
    });
    this.canvas.setAttribute("aria-describedby", "view-hint");
    this.listen();
    const controls = html(
      "div",
      { className: "controls" },
      html("label", {}, "colour", this.layer),
      html("label", {}, this.edges, "edges"),
      html("label", { hidden: !shape.planes.length }, this.planes, "planes"),
      html("label", {}, "cut open", this.cut),
      button("view-reset", "Start again", () => this.reset()),
    );
    const figure = html(
      "figure",
      {},
      this.readout,
      this.canvas,
      this.key,
      html("p", { className: "key" }, this.peak, this.toPeak),
      this.scenery,
      html("p", { id: "view-hint", className: "hint" }, VIEW_HINT),
    );
    this.element = html(
      "div",
      {},
      ...shape.notes.map((note) => html("p", { className: "note" }, note)),
      controls,
      figure,
    );
    new ResizeObserver(redraw).observe(this.canvas);
  }

  get colouring() {
    return this.colourings[this.layer.selectedIndex];
  }

  /** The first view. `x` and `y` are the target's offset from the middle, in the page's pixels. */
  firstPose() {
    const [theta, phi] = this.shape.eye;
    return { theta, phi, zoom: 1, x: 0, y: 0 };
  }

  reset() {
    this.pose = this.firstPose();
    this.cut.value = "0";
    this.redraw();
  }

  /** @returns {Pixel} */
  get middle() {
    return [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
  }

  listen() {
    const { canvas } = this;
    listen(canvas, {
      point: (at) => this.point(at),
      drag: (_from, _to, by, { shiftKey }) => {
        this.isDragged = true;
        this.drag(by, shiftKey);
      },
      pinch: (factor, at, by) => {
        this.isDragged = true;
        this.drag(by, true);
        this.zoomBy(factor, at);
      },
      release: () => {
        if (this.isDragged) this.redraw();
        this.isDragged = false;
      },
    });
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, pixelIn(event, canvas));
    };
    canvas.ondblclick = () => this.reset();
    onKeys(canvas, (right, up, { shiftKey }) => this.drag([25 * right, -25 * up], shiftKey), {
      "+": () => this.zoomBy(1.2, this.middle),
      "-": () => this.zoomBy(1 / 1.2, this.middle),
      Enter: () => this.point(this.middle),
      Escape: () => this.reset(),
    });
  }

  /** @param {Pixel} by @param {boolean} moves Whether the target is moved, and not turned. */
  drag([right, down], moves) {
    if (moves) {
      this.pose.x += right;
      this.pose.y += down;
    } else {
      this.pose.phi -= 0.4 * right;
      this.pose.theta = Math.min(Math.max(this.pose.theta - 0.4 * down, 0), 180);
    }
    this.redraw();
  }

  /** @param {number} wanted @param {Pixel} at */
  zoomBy(wanted, at) {
    const { pose } = this;
    const [x, y] = this.middle.map((middle, axis) => at[axis] - middle);
    const factor = Math.min(Math.max(pose.zoom * wanted, 0.3), 1000) / pose.zoom;
    this.pose = { ...pose, zoom: pose.zoom * factor, x: x + (pose.x - x) * factor, y: y + (pose.y - y) * factor };
    this.redraw();
  }

  /** @param {Pixel} at */
  point(at) {
    const { width, clientWidth } = this.canvas;
    const [x, y] = at.map((pixel) => Math.floor((pixel * width) / clientWidth));
    this.pointed = this.raster.seen[y * width + x] ?? -1;
    this.tell();
  }

  /** Reads the triangle that was pointed at, on the chosen scale and by its names. */
  tell() {
    const told = this.colourings.filter((colouring) => !colouring.layer.scale || colouring === this.colouring);
    this.readout.textContent = this.pointed < 0 ? "" : told.map((own) => own.describe(this.pointed)).join(", ");
  }

  /** Turns the peak toward the viewer in the middle of the view, and cuts away whatever still hides it. */
  showPeak() {
    const { peak } = this.colouring.layer;
    if (!peak) return;
    const [x, y, z] = peak.normal;
    const [theta, phi] = [Math.acos(z), Math.atan2(y, x)].map((radians) => (radians * 180) / Math.PI);
    this.pose = { theta, phi, zoom: 2, x: 0, y: 0 };
    this.cut.value = "0";
    const camera = this.camera(1);
    const [right, down, near] = projected(camera, peak.place);
    [this.pose.x, this.pose.y] = [camera.centre[0] - right, camera.centre[1] - down];
    if (this.draw()) this.cut.value = String(1 - HIDDEN / 2 - near / camera.scale);
    this.draw();
    this.point(this.middle);
  }

  /** At most once a frame. */
  redraw() {
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
  }

  /** @param {number} density The canvas's pixels to one of the page. @returns {Camera} */
  camera(density) {
    const [theta, phi] = [this.pose.theta, this.pose.phi].map((degrees) => (degrees * Math.PI) / 180);
    const { sin, cos } = Math;
    const [x, y] = this.middle;
    return {
      axes: [
        [-sin(phi), cos(phi), 0],
        [-cos(theta) * cos(phi), -cos(theta) * sin(phi), sin(theta)],
        [sin(theta) * cos(phi), sin(theta) * sin(phi), cos(theta)],
      ],
      scale: 2 * BALL * Math.min(x, y) * this.pose.zoom * density,
      centre: [(x + this.pose.x) * density, (y + this.pose.y) * density],
      cut: 1.001 - this.cut.valueAsNumber,
    };
  }

  /** Draws the view, and returns whether the peak is hidden in it. */
  draw() {
    this.isDue = false;
    const density = this.isDragged ? 1 : 2;
    const [width, height] = this.middle.map((half) => Math.round(2 * half * density));
    const context = width > 0 && Object.assign(this.canvas, { width, height }).getContext("2d");
    if (!context) return false;
    const { colouring, raster } = this;
    const camera = this.camera(density);
    const image = context.createImageData(width, height);
    raster.trace(camera, width, height);
    const style = { hasEdges: this.edges.checked, isShaded: !colouring.layer.scale };
    raster.paint(image, (triangle) => colouring.colourOf(triangle), style);
    const planes = this.planes.checked ? this.shape.planes : [];
    const planeKeys = planes.map(({ name, isGround, lines }) => {
      const colour = PLANE_COLOURS[isGround ? "ground" : "mirror"];
      for (const ends of lines) {
        raster.line(
          image,
          ends.map((end) => projected(camera, end)),
          colour,
          isGround ? Infinity : 6 * density,
        );
      }
      const dashes = isGround ? "none" : "5 4";
      return keyed(
        svg("path", { d: "M0 7H14", class: "curve", stroke: css(colour), "stroke-dasharray": dashes }),
        name,
      );
    });
    context.putImageData(image, 0, 0);

    const markers = new Markers(context, camera, density);
    const incident = colouring.layer.incident ?? this.shape.incident;
    markers.axes();
    this.scenery.replaceChildren(...(incident ? [html("span", {}, markers.arrow(incident))] : []), ...planeKeys);
    this.key.replaceChildren(...colouring.key());
    this.tell();
    return this.markPeak(markers, camera);
  }

  /** Rings the peak and names it. Returns whether it is hidden. @param {Markers} markers @param {Camera} camera */
  markPeak(markers, camera) {
    const { colouring, raster, canvas } = this;
    const { peak } = colouring.layer;
    this.toPeak.hidden = !peak;
    this.peak.replaceChildren();
    if (!peak) return false;
    const [x, y, depth] = projected(camera, peak.place);
    const isInside = x >= 0 && x < canvas.width && y >= 0 && y < canvas.height && depth <= camera.cut * camera.scale;
    const nearest = raster.depths[Math.round(y) * canvas.width + Math.round(x)];
    const facing = projected(camera, peak.normal)[2];
    const isHidden = !isInside || nearest > depth + (facing > 0 ? HIDDEN * camera.scale : 1);
    markers.ring(peak.place, isHidden);
    const best = raster.seen.reduce(
      (best, own) => (own >= 0 && (best < 0 || colouring.strength(own) > colouring.strength(best)) ? own : best),
      -1,
    );
    const inSight = best < 0 ? "" : `, and the most in sight is ${colouring.describe(best)}`;
    const ring = svg("circle", { cx: 7, cy: 7, r: 5, class: "peak" });
    this.peak.append(keyed(ring, peak.words, isHidden ? `; it is hidden in this view${inSight}` : ""));
    return isHidden;
  }
}
