// The levels that a chart's vertical axis spans.

/** @typedef {import("./dataset.js").Curve} Curve */
/** @typedef {import("./dataset.js").Variable} Variable */
/** @typedef {import("./data.js").Span} Span */

/** The most decibels that are shown under a cut's peak. Deeper nulls would flatten the rest. */
const DEPTH = 70;

/**
 * The span that suits one cut. Against frequency it holds every co-polar level, since a small body's falls by 40 dB a decade.
 * @param {Curve[]} curves @param {Variable} along @param {number} first The index of the cut's first point.
 * @param {boolean} isWhole Whether it holds every level but an exact null.
 * @returns {Span}
 */
export function spanOfCut(curves, along, first, isWhole) {
  let [lowest, lowestCoPolar, highest] = [Infinity, Infinity, -Infinity];
  for (const { levels, isCross } of curves) {
    for (let place = 0, index = first; place < along.values.length; place++, index += along.stride) {
      if (levels[index] === -Infinity) continue;
      lowest = Math.min(lowest, levels[index]);
      highest = Math.max(highest, levels[index]);
      if (!isCross) lowestCoPolar = Math.min(lowestCoPolar, levels[index]);
    }
  }
  const floor = Math.min(highest - DEPTH, along.id === "frequency" ? lowestCoPolar : Infinity);
  return [isWhole ? lowest : Math.max(lowest, floor), highest];
}

/**
 * The span that suits every cut along a variable, so that the axis holds still as the others change.
 * @param {Curve[]} curves @param {Variable} along @param {boolean} isWhole
 * @returns {Span}
 */
export function spanOfAllCuts(curves, along, isWhole) {
  let [lowest, highest] = [Infinity, -Infinity];
  for (let outer = 0; outer < curves[0].levels.length; outer += along.stride * along.values.length) {
    for (let first = outer; first < outer + along.stride; first++) {
      const [low, high] = spanOfCut(curves, along, first, isWhole);
      [lowest, highest] = [Math.min(lowest, low), Math.max(highest, high)];
    }
  }
  // A cut through a pole or along a plate may be a null throughout.
  return [isWhole || along.id === "frequency" ? lowest : Math.max(lowest, highest - 4 * DEPTH), highest];
}

/** Widens a span that is empty or has no height. @param {Span} span @returns {Span} */
export function drawable([low, high]) {
  return high === -Infinity ? [-1, 0] : [Math.min(low, high - 0.5), high];
}
