// The mouse, a pen and fingers, as one set of gestures.

/** @typedef {[number, number]} Pixel From an element's top left corner. */

/**
 * @typedef {object} Gestures
 * @property {(at: Pixel) => void} point The pointer is over this place, or a finger has touched it.
 * @property {(at: Pixel) => void} [tap]
 * @property {(from: Pixel, to: Pixel, by: Pixel, event: PointerEvent) => void} drag
 * @property {(from: Pixel, to: Pixel, event: PointerEvent) => void} [drop] A drag has ended.
 * @property {(factor: number, at: Pixel, by: Pixel) => void} pinch
 * @property {() => void} release The last finger has lifted, or the browser has taken the gesture to scroll.
 */

/** A press that moves by more pixels than this is a drag, and no tap. */
const SLOP = 5;

/** @param {MouseEvent} event @param {Element} element @returns {Pixel} */
export function pixelIn(event, element) {
  const box = element.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** @param {Pixel} a @param {Pixel} b */
function apart(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** @param {HTMLElement | SVGElement} element @param {Gestures} gestures */
export function listen(element, gestures) {
  /** Where each pressed pointer is. @type {Map<number, Pixel>} */
  const pressed = new Map();
  /** @type {{start: Pixel, kind: "tap" | "drag" | "pinch"}} */
  let gesture = { start: [0, 0], kind: "tap" };
  element.onpointerdown = (event) => {
    const at = pixelIn(event, element);
    pressed.set(event.pointerId, at);
    gesture = { start: at, kind: pressed.size > 1 ? "pinch" : "tap" };
    element.setPointerCapture(event.pointerId);
    if (pressed.size === 1) gestures.point(at);
  };
  element.onpointermove = (event) => {
    const [at, last] = [pixelIn(event, element), pressed.get(event.pointerId)];
    if (!last) return gestures.point(at);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    /** @type {Pixel} */
    const by = [at[0] - last[0], at[1] - last[1]];
    pressed.set(event.pointerId, at);
    if (gesture.kind === "tap" && apart(at, gesture.start) > SLOP) gesture.kind = "drag";
    if (gesture.kind === "drag") gestures.drag(gesture.start, at, by, event);
    if (other) {
      const factor = Math.max(apart(at, other), SLOP) / Math.max(apart(last, other), SLOP);
      gestures.pinch(factor, [(at[0] + other[0]) / 2, (at[1] + other[1]) / 2], [by[0] / 2, by[1] / 2]);
    }
  };
  element.onpointerup = element.onpointercancel = (event) => {
    if (!pressed.delete(event.pointerId) || pressed.size) return;
    const at = pixelIn(event, element);
    if (event.type === "pointerup" && gesture.kind === "tap") gestures.tap?.(at);
    if (event.type === "pointerup" && gesture.kind === "drag") gestures.drop?.(gesture.start, at, event);
    gestures.release();
  };
}

/**
 * Calls the handler of a key that is pressed on an element. The arrows share one, which gets the steps to the right and upward.
 * @param {HTMLElement | SVGElement} element
 * @param {(right: number, up: number, event: KeyboardEvent) => void} arrow
 * @param {Record<string, () => void>} others
 */
export function onKeys(element, arrow, others) {
  element.onkeydown = (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const other = others[event.key === "=" ? "+" : event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || other)) return;
    event.preventDefault();
    if (step) arrow(step[0], step[1], event);
    else other();
  };
}
