// Strip charts of the last seconds, each against its limit.

import { anglesOf, speedsOf, titled, wholeAngle } from "./state.js";
import { fixed, label, line, shape, short } from "./svg.js";

const EDGE = { left: 40, top: 6, bottom: 16 };

/** A chart's reading is its first line's last value, unless it has a `reading` of its own. */
function chartsOf({ axes, units, formulas }) {
  const [speeds, controls] = [
    ["speed", "/s", "vel", (s, k) => speedsOf(s.x)[k]],
    ["acceleration", "/s²", "acc", (s, k) => s.u?.[k]],
  ].map(([word, per, key, value]) =>
    axes.map((axis, k) => ({
      ...{ title: `${titled(axis)} ${word}`, unit: units[k] + per, digits: units[k] === "m" ? 2 : 3, lines: [(s) => value(s, k)] },
      limit: (m) => m.scene?.[`max_${axis}_${key}`],
    })));
  const angles = axes.slice(1).map((_, k) => (s) => anglesOf(s.x)[k]);
  const sway = { title: "Sway", unit: "rad", lines: angles, limit: (m) => m.scene?.max_angle };
  const answer = { title: "Answer time", unit: "ms", lines: [(s) => s.answer_ms], limit: (m) => m.status?.deadline_ms, positive: true };
  if (axes.length === 2) return [...speeds, ...controls, sway, answer];
  // The charts stand in two columns, so each axis gets a row.
  const rows = speeds.flatMap((speed, k) => [speed, controls[k]]);
  return [...rows, { ...sway, names: formulas ? ["angle", "side"] : ["x", "y"], reading: (s) => wholeAngle(s.x) }, answer];
}

/** Returns the function that draws the charts of the model's crane in `parent`. */
export function addCharts(parent, template) {
  let [shown, charts] = ["", []];
  function build(scene) {
    [shown, charts] = [scene.axes.join(), chartsOf(scene)];
    parent.replaceChildren(...charts.map((chart) => {
      const figure = template.content.firstElementChild.cloneNode(true);
      const keys = (chart.names ?? []).map((name, k) => Object.assign(document.createElement("i"), { textContent: name, className: `line-${k}` }));
      figure.querySelector("span").append(chart.title, ...keys);
      figure.querySelector("svg").setAttribute("aria-label", `${chart.title} against its limit`);
      return figure;
    }));
  }
  build({ axes: ["cart", "rope"], units: ["m", "m"] });
  return (model) => {
    if (model.scene && model.scene.axes.join() !== shown) build(model.scene);
    charts.forEach((chart, index) => draw(parent.children[index], chart, model));
  };
}

function draw(figure, chart, model) {
  const svg = figure.querySelector("svg");
  const limit = chart.limit(model);
  const pointsOf = (read) => model.samples.map((s) => [s.t, read(s)]).filter(([, value]) => Number.isFinite(value));
  const lines = chart.lines.map(pointsOf);
  const last = (chart.reading ? pointsOf(chart.reading) : lines[0]).at(-1);
  const reading = last ? `${fixed(last[1], chart.positive ? 1 : (chart.digits ?? 2))} ${chart.unit}` : "";
  figure.querySelector("b").textContent = reading;
  if (!limit) return svg.replaceChildren();

  // A wild value is drawn at the edge, so that it cannot flatten the rest.
  const peak = lines.flat().reduce((most, [, value]) => Math.max(most, Math.abs(value)), 0);
  const high = Math.min(Math.max(1.15 * limit, peak), 2.5 * limit);
  const low = chart.positive ? 0 : -high;
  const [right, bottom] = [svg.clientWidth, svg.clientHeight - EDGE.bottom];
  const now = model.samples.at(-1)?.t ?? 0;
  const x = (t) => right - ((now - t) / model.window) * (right - EDGE.left);
  const y = (value) => bottom - ((Math.max(low, Math.min(value, high)) - low) / (high - low)) * (bottom - EDGE.top);

  // A pause of the plant is a gap in the line.
  const pause = Math.max(0.25, (5 * (model.status?.period_ms ?? 0)) / 1e3);
  const pen = (points, k) => (k && points[k][0] - points[k - 1][0] < pause ? "L" : "M");
  const path = (points) => points.map(([t, value], k) => `${pen(points, k)}${x(t).toFixed(1)} ${y(value).toFixed(1)}`).join("");
  svg.replaceChildren(
    ...(chart.positive ? [0, limit] : [-limit, 0, limit]).flatMap((level) => [
      line(level ? "limit" : "grid", [[EDGE.left, y(level)], [right, y(level)]]),
      label(EDGE.left - 5, y(level) + 3, "end", short(level)),
    ]),
    label(EDGE.left, bottom + 14, "start", `${model.window} s ago`),
    label(right, bottom + 14, "end", "now"),
    ...lines.map((points, k) => shape("path", { class: `series line-${k}`, d: path(points) })),
  );
}
