// One picture of the crane among its obstacles, to scale: a side view, or a plan.

import { gripsOf } from "./editor.js";
import { EDGE, loadBox } from "./framing.js";
import { boxCorners, boxOf, silhouette, topOf } from "./solids.js";
import { isInSpace, payload, payloadVelocity, pivot } from "./state.js";
import { label, line, roundStep, shape, short } from "./svg.js";

const GRID_PIXELS = 48;
const LETTER_PIXELS = 6;

/** A point has all its coordinates, and a place only the two that the picture shows. */
export class SceneView {
  #frame = null;
  #solids = { key: "", boxes: [], outlines: [] };
  #still = { key: "", shapes: [] };

  constructor(svg) {
    this.svg = svg;
  }

  get isDrawn() {
    return Boolean(this.#frame);
  }

  /** Pixels to the metre. */
  get scale() {
    return this.#frame.scale;
  }

  /** The coordinates of a point that run across and up. */
  get shown() {
    return this.#frame.shown;
  }

  /** What the picture shows: the lowest and the highest of both coordinates, in metres. */
  get view() {
    const { scale, sign, left, top, width, height } = this.#frame;
    const xs = [EDGE.left, EDGE.left + width].map((x) => (x - left) / scale);
    return [xs, [EDGE.top, EDGE.top + height].map((y) => (sign * (top - y)) / scale).sort((a, b) => a - b)];
  }

  /** `point`, with the coordinates that are shown taken from `place`. */
  merged(point, place) {
    return point.map((value, axis) => place[this.shown.indexOf(axis)] ?? value);
  }

  /** Whether any of an obstacle is in the picture. */
  shows(corners) {
    const box = boxOf(corners);
    return this.shown.every((axis, k) => box[axis][0] < this.view[k][1] && box[axis][1] > this.view[k][0]);
  }

  /** A direction on the screen, in the coordinates that are shown. */
  towards(right, up) {
    return [right, this.#frame.sign * up];
  }

  /** The place under a pointer event, in metres and about as exact as a pixel; null with no scene. */
  placeAt(event) {
    if (!this.#frame) return null;
    const { scale, sign, left, top } = this.#frame;
    const box = this.svg.getBoundingClientRect();
    const digits = Math.max(0, Math.ceil(Math.log10(scale)));
    const place = [(event.clientX - box.left - left) / scale, (sign * (top - event.clientY + box.top)) / scale];
    return place.map((value) => Number(value.toFixed(digits)));
  }

  /** `frame` comes from framing.js, and is null for an empty picture. `level` is a height to mark. */
  draw({ scene, outline, samples, status, plan, refused, proposed, edits, via, carrier, allowed }, frame, level = NaN) {
    this.#frame = frame;
    if (!frame) return this.svg.replaceChildren();
    const trail = samples.map((sample) => payload(scene, sample.x));
    const shapes = [...this.#background(scene, outline, trail.at(-1))];
    if (edits.shown) shapes.push(this.#edited(edits.shown, Boolean(edits.draft)));
    if (Number.isFinite(level)) shapes.push(this.#level(level));
    if (allowed) shapes.push(this.#clipped(this.#region("allowed", scene, allowed)));
    shapes.push(...(status?.via ?? []).map((each) => this.#waypoint(scene, each, "")), ...via.map((point) => this.#waypoint(scene, { point }, "busy")));
    shapes.push(line("trail", trail.map(this.#pixel)));
    const tone = status?.feasible === false ? "bad" : "";
    if (plan) shapes.push(shape("path", { class: `plan ${tone}`, d: this.#curve(scene, plan) }));
    if (samples.length) shapes.push(...this.#crane(scene, samples.at(-1).x, carrier, tone));
    if (status?.target) shapes.push(this.#mark(status.target, "target", "m-8 0h16m-8 -8v16"));
    if (proposed) shapes.push(this.#mark(proposed, "target busy", "m-14 0a14 14 0 1 0 28 0a14 14 0 1 0 -28 0m13 0h2"));
    if (refused) shapes.push(this.#mark(refused, "target bad", "m-6 -6l12 12m0 -12l-12 12"));
    this.svg.replaceChildren(...shapes);
  }

  #pixelOfPlace = ([x, y]) => {
    const { left, top, scale, sign } = this.#frame;
    return [left + x * scale, top - sign * y * scale];
  };

  #pixel = (point) => this.#pixelOfPlace(this.shown.map((axis) => point[axis]));

  #isPlan = (scene) => this.shown[1] !== scene.axes.length - 1;

  #polygon = (name, places, more = {}) =>
    shape("polygon", { class: name, points: places.map(this.#pixelOfPlace).join(" "), ...more });

  /** Where the load can hang. In the plan of a crane that turns, that is a ring or a part of one. */
  #region(name, scene, { reach, area }) {
    if (!this.#isPlan(scene)) return this.#polygon(name, boxCorners(this.shown.map((axis) => reach[axis])));
    return shape("path", { class: name, "fill-rule": "evenodd", d: area.map((loop) => `M${loop.map(this.#pixel).join("L")}Z`).join("") });
  }

  #clipped(...shapes) {
    const box = { x: EDGE.left, y: EDGE.top, width: this.#frame.width, height: this.#frame.height };
    const clip = shape("svg", { ...box, viewBox: Object.values(box).join(" ") });
    clip.append(...shapes);
    return clip;
  }

  /** What stands still. There may be hundreds of obstacles, so it is kept until it changes. */
  #background(scene, sceneName, load) {
    if (this.#solids.key !== `${sceneName} ${this.shown}`) {
      const outlines = scene.obstacles.map((corners) => silhouette(corners, this.shown));
      this.#solids = { key: `${sceneName} ${this.shown}`, boxes: scene.obstacles.map(boxOf), outlines };
    }
    const inLine = this.#solids.boxes.map((box) => this.#isInLine(scene, box, load));
    const key = [sceneName, Object.values(this.#frame), inLine].join();
    if (key !== this.#still.key) this.#still = { key, shapes: [this.#world(scene, inLine), ...this.#axisLabels(scene)] };
    return this.#still.shapes;
  }

  /** Whether the load or its rope could meet that box by moving within this picture. */
  #isInLine(scene, box, load) {
    const hidden = box.findIndex((_, axis) => !this.shown.includes(axis));
    if (hidden < 0 || !load) return true;
    // What it is over, such as the floor that it stands on, is not in its way.
    if (this.#isPlan(scene) && this.shown.every((axis) => box[axis][0] < load[axis] && load[axis] < box[axis][1])) return false;
    const [low, high] = box[hidden].map((end, side) => end - loadBox(scene)[hidden][1 - side]);
    return load[hidden] < high + scene.load_radius && (this.#isPlan(scene) || load[hidden] > low - scene.load_radius);
  }

  #world(scene, inLine) {
    const { scale, width, height } = this.#frame;
    const reach = this.shown.map((axis) => scene.reach[axis]);
    const { xs, ys } = this.#ticks();
    const solids = this.#solids.outlines.map((outline, k) => ({ outline, top: topOf(scene.obstacles[k]), isNear: inLine[k] }));
    if (isInSpace(scene)) solids.sort((a, b) => a.isNear - b.isNear || (this.#isPlan(scene) ? a.top - b.top : b.top - a.top));
    const looks = ({ top, isNear }) => `obstacle${isInSpace(scene) && top > scene.ceiling ? " no-go" : ""}${isNear ? "" : " clear"}`;
    return this.#clipped(
      this.#region("reach", scene, scene),
      ...xs.map(([, x]) => line("grid", [[x, EDGE.top], [x, EDGE.top + height]])),
      ...ys.map(([, y]) => line("grid", [[EDGE.left, y], [EDGE.left + width, y]])),
      // A round stroke of the load's diameter is exactly where its centre, or its box, may not go.
      ...solids.filter(({ isNear }) => isNear).map(({ outline }) =>
        this.#polygon("margin", outline, { "stroke-width": 2 * scale * scene.load_radius })),
      ...solids.map((solid) => this.#polygon(looks(solid), solid.outline)),
      ...(this.#isPlan(scene) ? solids.flatMap((solid) => this.#heightLabel(solid, scene.ceiling)) : []),
      ...(this.#isPlan(scene) || scene.formulas ? [] : [line("rail", reach[0].map((end) => this.#pixelOfPlace([end, 0])))]),
    );
  }

  /** None where it would not fit. */
  #heightLabel = ({ outline, top }, ceiling) => {
    const text = top > ceiling ? "no go" : short(top);
    const seen = boxOf(outline).map(([low, high], axis) => [Math.max(low, this.view[axis][0]), Math.min(high, this.view[axis][1])]);
    const [width, height] = seen.map(([low, high]) => (high - low) * this.scale);
    if (width < LETTER_PIXELS * text.length || height < 2 * LETTER_PIXELS) return [];
    const [x, y] = this.#pixelOfPlace(seen.map(([low, high]) => (low + high) / 2));
    return [shape("text", { class: "height", x, y: y + 3, "text-anchor": "middle" }, text)];
  };

  #edited(corners, isDraft) {
    const outline = silhouette(corners, this.shown);
    const grips = gripsOf(outline, this).map(({ place }) => this.#pixelOfPlace(place));
    return this.#clipped(this.#polygon(isDraft ? "edited draft" : "edited", outline), ...grips.map(([cx, cy]) => shape("circle", { class: "grip", cx, cy, r: 6 })));
  }

  #level(height) {
    return this.#clipped(line("level", this.view[0].map((end) => this.#pixelOfPlace([end, height]))));
  }

  /** Pairs of metres and pixels along each axis. */
  #ticks() {
    const { scale, sign, left, top, width, height } = this.#frame;
    const along = (origin, from, to, direction, step) => {
      const ticks = [];
      for (let k = Math.ceil((from - origin) / scale / step); origin + k * step * scale <= to; k++) {
        ticks.push([direction * k * step, origin + k * step * scale]);
      }
      return ticks;
    };
    // A side view under a plan is low, and heights are read off it.
    const isLow = this.shown[1] === 2;
    return {
      xs: along(left, EDGE.left, EDGE.left + width - 20, 1, roundStep(GRID_PIXELS / scale)),
      ys: along(top, EDGE.top, EDGE.top + height, -sign, roundStep((isLow ? GRID_PIXELS / 3 : GRID_PIXELS) / scale)),
    };
  }

  #axisLabels(scene) {
    const { xs, ys } = this.#ticks();
    const { width, height } = this.#frame;
    const [across, up] = isInSpace(scene) ? this.shown.map((axis) => "xyz"[axis]) : ["m", ""];
    const bottom = EDGE.top + height + 14;
    return [
      ...xs.map(([metres, x]) => label(x, bottom, "middle", short(metres))),
      ...ys.map(([metres, y]) => label(EDGE.left - 6, y + 3, "end", short(metres))),
      label(EDGE.left + width + EDGE.right, bottom, "end", across),
      label(0, EDGE.top, "start", up),
    ];
  }

  /** Cubics through the plan's nodes, with the payload's velocity at each. */
  #curve(scene, { t, x }) {
    const ahead = (state, seconds) => {
      const [place, velocity] = [payload(scene, state), payloadVelocity(scene, state)];
      return this.#pixel(place.map((value, axis) => value + seconds * velocity[axis]));
    };
    const pieces = x.slice(1).map((state, k) => {
      const third = (t[k + 1] - t[k]) / 3;
      return `C${ahead(x[k], third)} ${ahead(state, -third)} ${ahead(state, 0)}`;
    });
    return `M${ahead(x[0], 0)}${pieces.join("")}`;
  }

  #crane(scene, state, carrier, tone) {
    const [cart, load] = [pivot(scene, state), payload(scene, state)].map(this.#pixel);
    const r = Math.max(2, scene.load_size ? 0 : scene.load_radius * this.#frame.scale);
    const box = this.shown.map((axis) => loadBox(scene)[axis].map((end) => end + payload(scene, state)[axis]));
    const [cx, cy] = this.#pixelOfPlace(box.map(([low, high]) => (low + high) / 2));
    const slings = this.#isPlan(scene) ? [] : box[0].map((end) => line("sling", [load, this.#pixelOfPlace([end, box[1][1]])]));
    // From above, the cart is an open square, so that the load shows under it.
    const [name, half, high] = this.#isPlan(scene) ? ["cart open", r + 3, r + 3] : isInSpace(scene) ? ["cart", 9, 6] : ["cart", 16, 8];
    const isRound = !scene.load_size || (scene.formulas && this.#isPlan(scene));
    const ball = { class: `load ${tone}`, cx, cy, r: Math.max(r, (this.scale * (box[0][1] - box[0][0])) / 2) };
    return [
      ...(carrier && (this.#isPlan(scene) || scene.formulas) ? [line("bridge", carrier.map(this.#pixel))] : []),
      line("rope", [cart, load]),
      shape("rect", { class: name, x: cart[0] - half, y: cart[1] - high, width: 2 * half, height: 2 * high, rx: 4 }),
      ...slings,
      isRound ? shape("circle", ball) : this.#polygon(`load ${tone}`, boxCorners(box)),
      shape("circle", { class: "centre", cx: load[0], cy: load[1], r: Math.min(3, r / 3) }),
    ];
  }

  #waypoint(scene, { point, within = scene.load_radius }, tone) {
    const [cx, cy] = this.#pixel(point);
    return shape("circle", { class: `waypoint ${tone}`, cx, cy, r: Math.max(3, within * this.scale) });
  }

  #mark(point, name, strokes) {
    return shape("path", { class: name, d: `M${this.#pixel(point)}${strokes}` });
  }
}
