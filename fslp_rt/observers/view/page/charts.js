// Strip charts of the last seconds, each against its limit.

import { ANGLE, CART, CART_VEL, ROPE, ROPE_VEL } from "./state.js";
import { fixed, label, line, shape, short } from "./svg.js";

const EDGE = { left: 34, top: 6, bottom: 16 };

const CHARTS = [
  { title: "Cart speed", unit: "m/s", value: (s) => s.x[CART_VEL], limit: (m) => m.scene?.max_cart_vel },
  { title: "Rope speed", unit: "m/s", value: (s) => s.x[ROPE_VEL], limit: (m) => m.scene?.max_rope_vel },
  { title: "Cart acceleration", unit: "m/s²", value: (s) => s.u?.[CART], limit: (m) => m.scene?.max_cart_acc },
  { title: "Rope acceleration", unit: "m/s²", value: (s) => s.u?.[ROPE], limit: (m) => m.scene?.max_rope_acc },
  { title: "Sway", unit: "rad", value: (s) => s.x[ANGLE], limit: (m) => m.scene?.max_angle },
  { title: "Answer time", unit: "ms", value: (s) => s.answer_ms, limit: (m) => m.status?.deadline_ms, positive: true },
];

/** Adds the charts to `parent`, and returns the function that draws them. */
export function addCharts(parent, template) {
  const figures = CHARTS.map((chart) => {
    const figure = template.content.firstElementChild.cloneNode(true);
    figure.querySelector("span").textContent = chart.title;
    figure.querySelector("svg").setAttribute("aria-label", `${chart.title} against its limit`);
    return parent.appendChild(figure);
  });
  return (model) => CHARTS.forEach((chart, index) => draw(figures[index], chart, model));
}

function draw(figure, chart, model) {
  const svg = figure.querySelector("svg");
  const limit = chart.limit(model);
  const points = model.samples.map((s) => [s.t, chart.value(s)]).filter(([, value]) => Number.isFinite(value));
  const reading = points.length ? `${fixed(points.at(-1)[1], chart.positive ? 1 : 2)} ${chart.unit}` : "";
  figure.querySelector("b").textContent = reading;
  if (!limit) return svg.replaceChildren();

  // A wild value is drawn at the edge, so that it cannot flatten the rest.
  const peak = points.reduce((most, [, value]) => Math.max(most, Math.abs(value)), 0);
  const high = Math.min(Math.max(1.15 * limit, peak), 2.5 * limit);
  const low = chart.positive ? 0 : -high;
  const [right, bottom] = [svg.clientWidth, svg.clientHeight - EDGE.bottom];
  const now = model.samples.at(-1)?.t ?? 0;
  const x = (t) => right - ((now - t) / model.window) * (right - EDGE.left);
  const y = (value) => bottom - ((Math.max(low, Math.min(value, high)) - low) / (high - low)) * (bottom - EDGE.top);

  // A pause of the plant is a gap in the line.
  const pause = Math.max(0.25, (5 * (model.status?.period_ms ?? 0)) / 1e3);
  const pen = (k) => (k && points[k][0] - points[k - 1][0] < pause ? "L" : "M");
  const d = points.map(([t, value], k) => `${pen(k)}${x(t).toFixed(1)} ${y(value).toFixed(1)}`).join("");
  svg.replaceChildren(
    ...(chart.positive ? [0, limit] : [-limit, 0, limit]).flatMap((level) => [
      line(level ? "limit" : "grid", [[EDGE.left, y(level)], [right, y(level)]]),
      label(EDGE.left - 5, y(level) + 3, "end", short(level)),
    ]),
    label(EDGE.left, bottom + 14, "start", `${model.window} s ago`),
    label(right, bottom + 14, "end", "now"),
    shape("path", { class: "series", d }),
  );
}
