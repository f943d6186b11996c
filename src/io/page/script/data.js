// What the page was written with. The Rust files beside this folder have the other side.

/**
 * @typedef {object} StoredVariable One of the things that a level depends on.
 * @property {string} id
 * @property {string} name
 * @property {string} unit "°", "Hz", "s" or "m".
 * @property {number[]} values Ascending.
 * @property {number} start The place of the value that is shown first.
 * @property {boolean[]} interpolated For each value, or empty.
 */

/**
 * @typedef {object} StoredLevels Decibels by curve and then by each variable, of which the first varies fastest.
 * @property {number} peak
 * @property {string} depths Uint16 hundredths of a decibel under the peak.
 */

/**
 * @typedef {object} StoredBasis The curves of one pair of polarisations.
 * @property {string} name
 * @property {{name: string, style: number, isCross: boolean, isNotable: boolean}[]} curves
 * @property {StoredLevels} levels
 * @property {string | null} failed Uint16 in the order of the levels: 1 where the solve did not converge.
 * @property {StoredLevels | null} errors The decibels of the estimated errors in dB, for the leading curves.
 */

/** @typedef {{theta: Span | null, phi: Span | null}} Ranges A sector. An angle that it does not restrict has no span. */

/**
 * @typedef {object} StoredDataset Levels on a grid of variables.
 * @property {string} id
 * @property {string} title
 * @property {string} quantity What the levels are.
 * @property {string} unit The unit of the levels.
 * @property {number} depth The decibels under the peak that a map's colours span.
 * @property {StoredVariable[]} variables
 * @property {StoredBasis[]} bases
 * @property {string[]} notes What the page leaves out.
 * @property {Ranges[] | null} sectors The solve's sectors, if statistics may be taken.
 * @property {number[][] | null} outline The target's, as segments x, y, x, y, if the variables are a place.
 */

/**
 * @typedef {object} Layer One way to colour the triangles.
 * @property {string} title
 * @property {string} values Uint16, for each triangle: a place among the names, or along the scale.
 * @property {string[] | null} names
 * @property {{low: number, high: number, unit: string, isDiverging: boolean, colours: Vector[]} | null} scale
 * @property {{words: string, place: Vector, normal: Vector} | null} peak Its place is in the unit ball.
 * @property {Vector | null} incident Toward where the layer's wave comes from.
 */

/**
 * @typedef {object} Shape
 * @property {string} vertices Uint16 x of each vertex, then y, then z, from −1 to 1 about the centre.
 * @property {string} triangles Uint32.
 * @property {Vector | null} incident Toward where the first wave comes from, unless dipoles take its place.
 * @property {[number, number]} eye The first view's θ and φ in degrees.
 * @property {Layer[]} layers
 * @property {{name: string, isGround: boolean, lines: [Vector, Vector][]}[]} planes
 * @property {Vector[]} swatches The colours of named things.
 * @property {string[]} notes
 */

/** @typedef {[number, number, number]} Vector */
/** @typedef {[number, number]} Span */
/** @typedef {{datasets: StoredDataset[], shape: Shape, heat: Vector[]}} Data */

/** The largest Uint16. As a depth it stands for an exact null. */
export const FULL_SCALE = 65535;

/**
 * Inflates an array of unsigned integers. It was stored as the differences of neighbours, with all their first bytes first.
 * @template {Uint16ArrayConstructor | Uint32ArrayConstructor} Kind
 * @param {string} base64 @param {Kind} Type
 * @returns {Promise<InstanceType<Kind>>}
 */
export async function unpacked(base64, Type) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) packed[at] = text.charCodeAt(at);
  const inflated = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(inflated).arrayBuffer());
  const values = new Type(bytes.length / Type.BYTES_PER_ELEMENT);
  for (let at = 0; at < values.length; at++) {
    let difference = 0;
    for (let byte = 0; byte < Type.BYTES_PER_ELEMENT; byte++)
      difference |= bytes[byte * values.length + at] << (8 * byte);
    values[at] = (at ? values[at - 1] : 0) + difference;
  }
  return /** @type {InstanceType<Kind>} */ (values);
}

/** The levels in decibels, with −∞ for an exact null. @param {StoredLevels} stored */
export async function levelsOf({ peak, depths }) {
  const hundredths = await unpacked(depths, Uint16Array);
  const levels = new Float32Array(hundredths.length);
  for (let at = 0; at < levels.length; at++) {
    levels[at] = hundredths[at] === FULL_SCALE ? -Infinity : peak - hundredths[at] / 100;
  }
  return levels;
}
