// What the scene and the charts share. Text only ever enters the page as textContent.

export function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

export const line = (name, points) => shape("polyline", { class: name, points: points.join(" ") });

export const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);

/** A number with fixed decimals, and no sign on zero. */
export const fixed = (value, digits) => (Number(value.toFixed(digits)) + 0).toFixed(digits);

/** A number with no more digits than it needs. */
export const short = (value) => String(Number(value.toPrecision(4)));

/** The smallest of 1, 2 or 5 times a power of ten that is at least `value`. */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((factor) => factor * power >= value) * power;
}
