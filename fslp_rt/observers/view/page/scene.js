// The crane among its obstacles, to scale.

import { gripsOf } from "./editor.js";
import { CART, payload, payloadVelocity } from "./state.js";
import { label, line, roundStep, shape, short } from "./svg.js";

const EDGE = { left: 34, right: 6, top: 8, bottom: 18 };
const GRID_PIXELS = 48;

export class SceneView {
  #svg;
  #ranges = "";
  #depth = 0;
  #frame = null;

  constructor(svg) {
    this.#svg = svg;
  }

  /** Pixels to the metre. */
  get scale() {
    return this.#frame.scale;
  }

  /** What the picture shows, in metres: [[left, right], [bottom, top]]. */
  get view() {
    const { scale, left, top, width, height } = this.#frame;
    const xs = [EDGE.left, EDGE.left + width].map((x) => (x - left) / scale);
    return [xs, [EDGE.top + height, EDGE.top].map((y) => (top - y) / scale)];
  }

  /** The place under a pointer event, in metres and about as exact as a pixel; null with no scene. */
  placeAt(event) {
    if (!this.#frame) return null;
    const { scale, left, top } = this.#frame;
    const box = this.#svg.getBoundingClientRect();
    const digits = Math.max(0, Math.ceil(Math.log10(scale)));
    const place = [(event.clientX - box.left - left) / scale, (top - event.clientY + box.top) / scale];
    return place.map((value) => Number(value.toFixed(digits)));
  }

  draw({ scene, samples, status, plan, refused, proposed, selected, dragged }, wholeRange) {
    if (!scene) {
      this.#frame = null;
      this.#svg.replaceChildren();
      return;
    }
    const trail = samples.map((sample) => payload(sample.x));
    this.#fit(scene, [trail.at(-1), status?.target], wholeRange);
    const shapes = [this.#world(scene, dragged ?? scene.obstacles[selected]), ...this.#axisLabels()];
    shapes.push(line("trail", trail.map(this.#pixel)));
    const tone = status?.feasible === false ? "bad" : "";
    if (plan) shapes.push(shape("path", { class: `plan ${tone}`, d: this.#curve(plan) }));
    if (samples.length) shapes.push(...this.#crane(scene, samples.at(-1).x, tone));
    if (status?.target) shapes.push(this.#mark(status.target, "target", "m-8 0h16m-8 -8v16"));
    if (proposed) shapes.push(this.#mark(proposed, "target busy", "m-14 0a14 14 0 1 0 28 0a14 14 0 1 0 -28 0m13 0h2"));
    if (refused) shapes.push(this.#mark(refused, "target bad", "m-6 -6l12 12m0 -12l-12 12"));
    this.#svg.replaceChildren(...shapes);
  }

  #pixel = ([x, y]) => [this.#frame.left + x * this.#frame.scale, this.#frame.top - y * this.#frame.scale];

  /** The depth shown grows in steps and never shrinks, so the picture holds still under a pointer. */
  #fit(scene, places, wholeRange) {
    const ranges = [scene.cart_range, scene.rope_range].join();
    if (ranges !== this.#ranges) [this.#ranges, this.#depth] = [ranges, 0];
    const radius = scene.load_radius;
    const deepest = scene.rope_range[1] + 1.5 * radius;
    const needed = Math.max(0, ...places.filter(Boolean).map(([, y]) => 1.5 * radius - y));
    if (needed > this.#depth) this.#depth = Math.min(1.25 * needed, Math.max(needed, deepest));
    const depth = wholeRange || !this.#depth ? Math.max(deepest, this.#depth) : this.#depth;

    const [low, high] = scene.cart_range;
    const span = 1.1 * (high - low) + 3 * radius;
    document.body.classList.toggle("wide", span > 1.2 * deepest);
    const width = Math.max(1, this.#svg.clientWidth - EDGE.left - EDGE.right);
    const headroom = 16;
    // The picture is no taller than the scene needs at this width.
    const neededHeight = (width * depth) / span + headroom + EDGE.top + EDGE.bottom;
    this.#svg.parentElement.style.setProperty("--needed-height", `${Math.ceil(neededHeight)}px`);
    const height = Math.max(40, this.#svg.clientHeight - EDGE.top - EDGE.bottom);
    const scale = Math.min(width / span, (height - headroom) / depth);
    const left = EDGE.left + width / 2 - (scale * (low + high)) / 2;
    this.#frame = { scale, left, top: EDGE.top + headroom, width, height };
  }

  /** What stands still, clipped to the frame, and the outline of an obstacle that is being edited. */
  #world(scene, edited) {
    const { scale, width, height } = this.#frame;
    const box = { x: EDGE.left, y: EDGE.top, width, height };
    const world = shape("svg", { ...box, viewBox: Object.values(box).join(" ") });
    const polygon = (name, corners, more = {}) =>
      shape("polygon", { class: name, points: corners.map(this.#pixel).join(" "), ...more });
    const [[low, high], [shortest, longest]] = [scene.cart_range, scene.rope_range];
    const { xs, ys } = this.#ticks();
    world.append(
      polygon("reach", [[low, -shortest], [high, -shortest], [high, -longest], [low, -longest]]),
      ...xs.map(([, x]) => line("grid", [[x, box.y], [x, box.y + height]])),
      ...ys.map(([, y]) => line("grid", [[box.x, y], [box.x + width, y]])),
      // A round stroke of the load's diameter is exactly where its centre may not go.
      ...scene.obstacles.map((corners) => polygon("margin", corners, { "stroke-width": 2 * scale * scene.load_radius })),
      ...scene.obstacles.map((corners) => polygon("obstacle", corners)),
      line("rail", [this.#pixel([low, 0]), this.#pixel([high, 0])]),
    );
    if (edited) {
      const grips = gripsOf(edited, this.view).map(({ place }) => this.#pixel(place));
      world.append(polygon("edited", edited), ...grips.map(([cx, cy]) => shape("circle", { class: "grip", cx, cy, r: 5 })));
    }
    return world;
  }

  /** Pairs of metres and pixels along each axis. */
  #ticks() {
    const { scale, left, top, width, height } = this.#frame;
    const step = roundStep(GRID_PIXELS / scale);
    const along = (origin, from, to, sign) => {
      const ticks = [];
      for (let k = Math.ceil((from - origin) / scale / step); origin + k * step * scale <= to; k++) {
        ticks.push([sign * k * step, origin + k * step * scale]);
      }
      return ticks;
    };
    return {
      xs: along(left, EDGE.left, EDGE.left + width - 20, 1),
      ys: along(top, EDGE.top, EDGE.top + height, -1),
    };
  }

  #axisLabels() {
    const { xs, ys } = this.#ticks();
    const bottom = EDGE.top + this.#frame.height + 14;
    return [
      ...xs.map(([metres, x]) => label(x, bottom, "middle", short(metres))),
      ...ys.map(([metres, y]) => label(EDGE.left - 6, y + 3, "end", short(metres))),
      label(EDGE.left + this.#frame.width + EDGE.right, bottom, "end", "m"),
    ];
  }

  /** Cubics through the plan's nodes, with the payload's velocity at each. */
  #curve({ t, x }) {
    const ahead = (state, seconds) => {
      const [place, velocity] = [payload(state), payloadVelocity(state)];
      return this.#pixel(place.map((value, axis) => value + seconds * velocity[axis]));
    };
    const pieces = x.slice(1).map((state, k) => {
      const third = (t[k + 1] - t[k]) / 3;
      return `C${ahead(x[k], third)} ${ahead(state, -third)} ${ahead(state, 0)}`;
    });
    return `M${ahead(x[0], 0)}${pieces.join("")}`;
  }

  #crane(scene, state, tone) {
    const [cart, load] = [this.#pixel([state[CART], 0]), this.#pixel(payload(state))];
    const r = Math.max(2, scene.load_radius * this.#frame.scale);
    return [
      line("rope", [cart, load]),
      shape("rect", { class: "cart", x: cart[0] - 16, y: cart[1] - 8, width: 32, height: 16, rx: 4 }),
      shape("circle", { class: `load ${tone}`, cx: load[0], cy: load[1], r }),
      shape("circle", { class: "centre", cx: load[0], cy: load[1], r: Math.min(3, r / 3) }),
    ];
  }

  #mark(place, name, strokes) {
    return shape("path", { class: name, d: `M${this.#pixel(place)}${strokes}` });
  }
}
