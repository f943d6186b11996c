// Draws triangles with a depth buffer. It needs no GPU, which remote desktops often lack.

/** @typedef {import("./data.js").Vector} Vector */
/**
 * @typedef {object} Camera
 * @property {[Vector, Vector, Vector]} axes Right, up and toward the viewer.
 * @property {number} scale Pixels for a unit.
 * @property {[number, number]} centre In pixels.
 * @property {number} cut What is nearer than this is cut away.
 */

/** Neighbouring pixels whose shades differ by more than this have a crease between them. */
const CREASE = 0.06;
/** Neighbouring pixels whose depths differ by more pixels than this are on different surfaces. */
const STEP = 12;

/** A point's pixel and its depth. @param {Camera} camera @param {Vector} point @returns {Vector} */
export function projected({ axes, scale, centre }, point) {
  const [right, up, near] = axes.map((axis) => scale * (axis[0] * point[0] + axis[1] * point[1] + axis[2] * point[2]));
  return [centre[0] + right, centre[1] - up, near];
}

export class Raster {
  /** @param {Float32Array} vertices @param {Uint32Array} triangles */
  constructor(vertices, triangles) {
    this.vertices = vertices;
    this.triangles = triangles;
    this.projected = new Float32Array(vertices.length);
    this.shades = new Float32Array(triangles.length / 3);
    this.depths = new Float32Array(0);
    /** The triangle at each pixel, or −1. */
    this.seen = new Int32Array(0);
  }

  /** @param {Camera} camera */
  project({ axes, scale, centre }) {
    const { vertices, projected } = this;
    for (const [axis, factor, offset] of [
      [0, scale, centre[0]],
      [1, -scale, centre[1]],
      [2, scale, 0],
    ]) {
      const [x, y, z] = axes[axis].map((part) => part * factor);
      for (let at = 0; at < vertices.length; at += 3) {
        projected[at + axis] = offset + x * vertices[at] + y * vertices[at + 1] + z * vertices[at + 2];
      }
    }
  }

  /** Finds what each pixel sees. @param {Camera} camera @param {number} width @param {number} height */
  trace(camera, width, height) {
    if (this.seen.length !== width * height) {
      this.seen = new Int32Array(width * height);
      this.depths = new Float32Array(width * height);
    }
    const { triangles, projected: p, shades } = this;
    const seen = this.seen.fill(-1);
    const depths = this.depths.fill(-Infinity);
    const cut = camera.cut * camera.scale;
    this.project(camera);
    for (let triangle = 0; triangle < shades.length; triangle++) {
      const a = 3 * triangles[3 * triangle];
      const b = 3 * triangles[3 * triangle + 1];
      const c = 3 * triangles[3 * triangle + 2];
      const left = Math.max(Math.ceil(Math.min(p[a], p[b], p[c])), 0);
      const right = Math.min(Math.floor(Math.max(p[a], p[b], p[c])), width - 1);
      const top = Math.max(Math.ceil(Math.min(p[a + 1], p[b + 1], p[c + 1])), 0);
      const bottom = Math.min(Math.floor(Math.max(p[a + 1], p[b + 1], p[c + 1])), height - 1);
      if (left > right || top > bottom) continue;

      // The sides u and v from corner a, and their cross product n.
      const ux = p[b] - p[a],
        uy = p[b + 1] - p[a + 1],
        uz = p[b + 2] - p[a + 2];
      const vx = p[c] - p[a],
        vy = p[c + 1] - p[a + 1],
        vz = p[c + 2] - p[a + 2];
      const nx = uy * vz - uz * vy,
        ny = uz * vx - ux * vz,
        nz = ux * vy - uy * vx;
      if (nz === 0) continue;
      shades[triangle] =
        0.62 + (0.38 * Math.abs(0.86 * nz - 0.26 * nx - 0.43 * ny)) / Math.sqrt(nx * nx + ny * ny + nz * nz);
      for (let y = top; y <= bottom; y++) {
        for (let x = left; x <= right; x++) {
          const s = ((x - p[a]) * vy - (y - p[a + 1]) * vx) / nz;
          const t = ((y - p[a + 1]) * ux - (x - p[a]) * uy) / nz;
          if (s < -1e-6 || t < -1e-6 || s + t > 1 + 1e-6) continue;
          // Of two faces that lie on each other, the one that is turned toward the viewer is seen.
          const depth = p[a + 2] + s * uz + t * vz + (nz < 0 ? 0.01 : 0);
          const pixel = y * width + x;
          if (depth > depths[pixel] && depth <= cut) {
            depths[pixel] = depth;
            seen[pixel] = triangle;
          }
        }
      }
    }
  }

  /**
   * Colours what was traced. Without shading, the colours are those of their scale, and dark lines show the creases.
   * @param {ImageData} image @param {(triangle: number) => Vector} colourOf
   * @param {{hasEdges: boolean, isShaded: boolean}} style
   */
  paint({ data, width }, colourOf, { hasEdges, isShaded }) {
    const { seen, shades, depths } = this;
    const isBorder = (/** @type {number} */ pixel, /** @type {number} */ other) =>
      seen[other] !== seen[pixel] &&
      (hasEdges ||
        Math.abs(depths[other] - depths[pixel]) > STEP ||
        Math.abs(shades[seen[other]] - shades[seen[pixel]]) > CREASE);
    for (let pixel = 0; pixel < seen.length; pixel++) {
      const triangle = seen[pixel];
      if (triangle < 0) continue;
      const isLine = isBorder(pixel, pixel + 1) || isBorder(pixel, pixel + width);
      const shade = (isShaded ? shades[triangle] : 1) * (isLine ? 0.6 : 1);
      const colour = colourOf(triangle);
      for (let part = 0; part < 3; part++) data[4 * pixel + part] = colour[part] * shade;
      data[4 * pixel + 3] = 255;
    }
  }

  /**
   * Draws a line wherever the target does not hide it.
   * @param {ImageData} image @param {Vector[]} ends As pixels and depths. @param {Vector} colour @param {number} dash In pixels.
   */
  line({ data, width, height }, [from, to], colour, dash) {
    const steps = Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]));
    for (let step = 0; step <= steps && step < 50_000; step++) {
      const [x, y, depth] = from.map((start, axis) => start + ((to[axis] - start) * step) / steps);
      const pixel = Math.round(y) * width + Math.round(x);
      const isInside = x >= 0 && x < width - 2 && y >= 0 && y < height - 2;
      if (!isInside || Math.floor(step / dash) % 2 || depth < this.depths[pixel]) continue;
      for (const own of [pixel, pixel + 1, pixel + width]) data.set([...colour, 255], 4 * own);
    }
  }
}
