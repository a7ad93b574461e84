// Drags and resizes obstacles. Nothing is sent until the pointer lets go.

import { boxCorners, boxOf, contains, shifted, silhouette, stretched } from "./solids.js";

const GRIP_PIXELS = 14;
const LEAST_PIXELS = 3;
// A side of an obstacle's box: the axis across it, and 0 for the low end or 1 for the high.
const SIDES = [[0, 0], [0, 1], [1, 0], [1, 1]];

/** The middle of what is in view of each side. A wall often goes on below the picture. */
export function gripsOf(outline, view) {
  const box = boxOf(outline);
  const middle = box.map(([low, high], axis) => (Math.max(low, view[axis][0]) + Math.min(high, view[axis][1])) / 2);
  return SIDES.map(([axis, end]) => ({ axis, end, place: middle.with(axis, box[axis][end]) }));
}

function resized(corners, axis, end, shift, least) {
  const span = boxOf(corners)[axis];
  const [size, sign] = [span[1] - span[0], end ? 1 : -1];
  return stretched(corners, axis, end, span[1 - end] + sign * Math.max(size + sign * shift, Math.min(size, least)));
}

/** Keeps `model.selected` and `model.dragged`. `send` gets all obstacles, and returns a promise. */
export function watchObstacles(picture, model, send) {
  const { svg } = picture;
  let drag = null;
  const cancel = () => ([drag, model.dragged] = [null, null]);

  svg.addEventListener("pointerdown", (event) => {
    const place = model.editing && event.button === 0 && picture.placeAt(event);
    if (!place) return;
    const { obstacles } = model.scene;
    const away = (grip) => picture.scale * Math.hypot(...grip.place.map((value, axis) => value - place[axis]));
    const outlines = obstacles.map((corners) => silhouette(corners, picture.shown));
    const chosen = outlines[model.selected];
    const grips = chosen ? gripsOf(chosen, picture.view) : [];
    const grip = grips.filter((each) => away(each) < GRIP_PIXELS).sort((a, b) => away(a) - away(b))[0];
    const isHit = (outline) => contains(outline, place) || isNear(outline, place);
    // Obstacles hide each other in a side view, so one that was chosen in the plan stays chosen.
    const stays = grip || (chosen && picture.shown[1] === 2 && isHit(chosen));
    if (!stays) model.selected = outlines.findLastIndex(isHit);
    if (model.selected < 0) return;
    drag = { from: place, grip, corners: obstacles[model.selected] };
    svg.setPointerCapture(event.pointerId);
  });

  /** A sheet may be thinner than a pixel. */
  function isNear(outline, place) {
    const reach = 5 / picture.scale;
    const box = boxOf(outline);
    const isThin = box.some(([low, high]) => high - low < reach);
    return isThin && box.every(([low, high], axis) => low - reach < place[axis] && place[axis] < high + reach);
  }

  svg.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const shift = picture.placeAt(event).map((value, axis) => value - drag.from[axis]);
    if (!model.dragged && picture.scale * Math.hypot(...shift) < LEAST_PIXELS) return;
    const { corners, grip } = drag;
    model.dragged = grip
      ? resized(corners, picture.shown[grip.axis], grip.end, shift[grip.axis], LEAST_PIXELS / picture.scale)
      : shifted(corners, picture.merged(corners[0].map(() => 0), shift));
  });

  svg.addEventListener("pointerup", async () => {
    // If another client has changed the scene meanwhile, the number may now be another obstacle's.
    const { obstacles } = model.scene ?? { obstacles: [] };
    const isSame = drag && JSON.stringify(obstacles[model.selected]) === JSON.stringify(drag.corners);
    drag = null;
    if (isSame && model.dragged) await send(obstacles.with(model.selected, model.dragged));
    if (!drag) cancel();
  });
  svg.addEventListener("pointercancel", cancel);
  addEventListener("keydown", (event) => event.key === "Escape" && cancel());
}

/** A box to start from, away from the load. It shows above `bottom`, the side view's lowest height. */
export function newObstacle(scene, bottom, load) {
  const ranges = scene.reach.slice(0, -1);
  const half = Math.min(...ranges.map(([low, high]) => high - low)) / (ranges.length === 1 ? 30 : 12);
  const sides = ranges.map(([low, high], axis) => {
    const middle = low + (high - low) * ((load?.[axis] ?? 0) > (low + high) / 2 ? 0.25 : 0.75);
    return [middle - half, middle + half];
  });
  const floor = scene.reach.at(-1)[0] - scene.load_radius;
  const top = ranges.length === 1 ? Math.max(floor, bottom) + 2 * half : floor + (scene.ceiling - floor) / 4;
  return boxCorners([...sides, [floor, top]]);
}
