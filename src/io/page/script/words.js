// Numbers as people read and type them.

/** The prefixes of a unit, each with its size. @type {Record<string, [string, number][]>} */
const PREFIXES = {
  Hz: [
    ["T", 1e12],
    ["G", 1e9],
    ["M", 1e6],
    ["k", 1e3],
    ["", 1],
  ],
  s: [
    ["", 1],
    ["m", 1e-3],
    ["µ", 1e-6],
    ["n", 1e-9],
  ],
};

/** @param {number} value @param {number} digits */
export function significant(value, digits) {
  return String(Number(value.toPrecision(digits))).replace("-", "−");
}

/** @param {number} value */
export function decibels(value) {
  return value === -Infinity ? "−∞" : value.toFixed(2).replace("-", "−");
}

/**
 * The multiple of a unit that suits a value, with its size.
 * @param {number} value @param {string} unit @returns {[string, number]}
 */
export function unitFor(value, unit) {
  const prefixes = PREFIXES[unit] ?? [["", 1]];
  const suited = prefixes.find(([, size]) => Math.abs(value) >= 0.9999 * size) ?? prefixes[prefixes.length - 1];
  return value === 0 ? [unit, 1] : [suited[0] + unit, suited[1]];
}

/** A value with its unit, such as "535 MHz" or "30°". @param {number} value @param {string} unit */
export function measure(value, unit) {
  const [name, size] = unitFor(value, unit);
  return significant(value / size, unit === "m" ? 4 : 8) + (unit === "°" ? unit : ` ${name}`);
}

/**
 * What was typed, in the plain unit, or NaN. A bare number is in the multiple that suits the `usual` value.
 * @param {string} text @param {string} unit @param {number} usual
 */
export function typedValue(text, unit, usual) {
  const [, number, name] =
    text
      .replace("−", "-")
      .trim()
      .match(/^([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(.*)$/i) ?? [];
  if (!name) return Number(number) * (Math.abs(Number(number)) >= 1e5 ? 1 : unitFor(usual, unit)[1]);
  const spelled = name.toLowerCase().replace("u", "µ").replace("deg", "°");
  const prefix = (PREFIXES[unit] ?? [["", 1]]).find(([prefix]) => (prefix + unit).toLowerCase() === spelled);
  return Number(number) * (prefix?.[1] ?? NaN);
}

/** @param {number} count @param {string} one @param {string} many */
export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
