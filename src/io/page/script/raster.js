// Draws triangles with a depth buffer. It needs no GPU, which remote desktops often lack.

/** @typedef {import("./data.js").Vector} Vector */
/**
 * @typedef {object} Camera
 * @property {[Vector, Vector, Vector]} axes Right, up and toward the viewer.
 * @property {number} scale Pixels for a unit.
 * @property {[number, number]} centre In pixels.
 * @property {number} cut What is nearer than this is cut away.
 */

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
          const depth = p[a + 2] + s * uz + t * vz;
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
   * Colours what was traced.
   * @param {ImageData} image @param {(triangle: number) => Vector} colourOf @param {boolean} hasEdges
   */
  paint({ data, width }, colourOf, hasEdges) {
    const { seen, shades } = this;
    data.fill(255);
    for (let pixel = 0; pixel < seen.length; pixel++) {
      const triangle = seen[pixel];
      if (triangle < 0) continue;
      const isEdge = hasEdges && (seen[pixel + 1] !== triangle || seen[pixel + width] !== triangle);
      const shade = shades[triangle] * (isEdge ? 0.72 : 1);
      const colour = colourOf(triangle);
      for (let part = 0; part < 3; part++) data[4 * pixel + part] = colour[part] * shade;
    }
  }
}
