// Chooses, drags and resizes obstacles in a picture, by pointer and by keyboard.

import { boxCorners, boxOf, contains, shifted, silhouette, stretched } from "./solids.js";

const isForThumbs = () => matchMedia("(any-pointer: coarse)").matches;
/** In pixels: how far from a shape a pointer still takes it. A grip stands that far outside its side. */
const reach = () => (isForThumbs() ? 22 : 10);
const LEAST_PIXELS = { mouse: 3, touch: 10, pen: 6 };
const KEY_PIXELS = 5;
// A side of an obstacle's box: the axis across it, and 0 for the low end or 1 for the high.
const SIDES = [[0, 0], [0, 1], [1, 0], [1, 1]];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const within = (value, [low, high]) => Math.min(Math.max(value, low), high);

/** Beside the middle of what is in view of each side. A wall often goes on below the picture. */
export function gripsOf(outline, { view, scale }) {
  const box = boxOf(outline);
  const middle = box.map(([low, high], axis) => (Math.max(low, view[axis][0]) + Math.min(high, view[axis][1])) / 2);
  const inView = SIDES.filter(([axis, end]) => within(box[axis][end], view[axis]) === box[axis][end]);
  return inView.map(([axis, end]) => {
    const beside = box[axis][end] + ((end ? 1 : -1) * 1.2 * reach()) / scale;
    return { axis, end, place: middle.with(axis, within(beside, view[axis])) };
  });
}

function resized(corners, axis, end, shift, least) {
  const span = boxOf(corners)[axis];
  const [size, sign] = [span[1] - span[0], end ? 1 : -1];
  return stretched(corners, axis, end, span[1 - end] + sign * Math.max(size + sign * shift, Math.min(size, least)));
}

/** Shifted in the picture, but no further than leaves enough of it there to be taken again. */
function moved(corners, shift, picture) {
  const box = boxOf(silhouette(corners, picture.shown));
  const kept = box.map(([low, high]) => Math.min(high - low, reach() / picture.scale));
  const room = picture.view.map(([low, high], axis) => [low + kept[axis] - box[axis][1], high - kept[axis] - box[axis][0]]);
  const allowed = shift.map((value, axis) => within(value, [Math.min(room[axis][0], 0), Math.max(room[axis][1], 0)]));
  return shifted(corners, picture.merged(corners[0].map(() => 0), allowed));
}

export function watchObstacles(picture, model) {
  const [{ svg }, { edits }] = [picture, model];
  let drag = null;

  /** In pixels, from an outline's box; and for a place within the box but not the outline, a little. */
  function distance(outline, place) {
    const gaps = boxOf(outline).map((span, axis) => place[axis] - within(place[axis], span));
    return contains(outline, place) ? 0 : Math.max(1, picture.scale * Math.hypot(...gaps));
  }

  function obstacleAt(place) {
    const found = model.scene.obstacles.map((corners) => ({ corners, away: distance(silhouette(corners, picture.shown), place) }));
    return found.reverse().filter(({ away }) => away < reach()).sort((a, b) => a.away - b.away)[0]?.corners;
  }

  svg.addEventListener("pointerdown", (event) => {
    const place = model.editing && !edits.isSending && event.isPrimary && event.button === 0 && picture.placeAt(event);
    if (!place) return;
    const outline = edits.shown && silhouette(edits.shown, picture.shown);
    const away = outline ? distance(outline, place) : Infinity;
    const fromGrip = (grip) => picture.scale * Math.hypot(...grip.place.map((value, axis) => value - place[axis]));
    const grips = outline ? gripsOf(outline, picture) : [];
    const grip = grips.filter((each) => fromGrip(each) < Math.min(reach(), away)).sort((a, b) => fromGrip(a) - fromGrip(b))[0];
    // Obstacles hide each other, so the chosen one comes first.
    if (!grip && away >= reach()) {
      if (edits.draft && !edits.chosen) {
        edits.draft = moved(edits.draft, boxOf(outline).map(([low, high], axis) => place[axis] - (low + high) / 2), picture);
      } else {
        edits.choose(obstacleAt(place));
        // A finger may only have meant to scroll, so its first touch does no more than choose.
        if (event.pointerType !== "mouse") return;
      }
    }
    if (!edits.shown) return;
    drag = { from: place, grip, corners: edits.shown, chosen: edits.chosen, hasMoved: false };
    svg.setPointerCapture(event.pointerId);
  });

  svg.addEventListener("pointermove", (event) => {
    if (drag?.chosen !== edits.chosen) drag = null;
    if (!drag || !event.isPrimary) return;
    const shift = picture.placeAt(event).map((value, axis) => within(value, picture.view[axis]) - drag.from[axis]);
    drag.hasMoved ||= picture.scale * Math.hypot(...shift) >= (LEAST_PIXELS[event.pointerType] ?? 0);
    if (!drag.hasMoved) return;
    const { corners, grip } = drag;
    edits.draft = grip
      ? resized(corners, picture.shown[grip.axis], grip.end, shift[grip.axis], LEAST_PIXELS.mouse / picture.scale)
      : moved(corners, shift, picture);
  });

  svg.addEventListener("pointerup", () => {
    if (drag?.hasMoved && drag.chosen && drag.chosen === edits.chosen) edits.send(edits.draft);
    drag = null;
  });
  svg.addEventListener("pointercancel", () => {
    if (drag && edits.chosen) edits.draft = null;
    drag = null;
  });

  svg.addEventListener("keydown", (event) => {
    if (!model.editing || edits.isSending || !edits.shown) return;
    if (event.key === "Enter" && edits.draft) edits.send(edits.draft);
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    const digits = Math.max(0, Math.ceil(Math.log10(picture.scale)));
    const shift = picture.towards(...ARROWS[event.key]).map((sign) => sign * Number((KEY_PIXELS / picture.scale).toFixed(digits)));
    const axis = shift[0] ? 0 : 1;
    edits.draft = event.shiftKey
      ? resized(edits.shown, picture.shown[axis], 1, shift[axis], KEY_PIXELS / picture.scale)
      : moved(edits.shown, shift, picture);
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && !edits.isSending) [drag, edits.draft] = [null, null];
  });
}

/** A box to start from, away from the load. It shows above `bottom`, the side view's lowest height. */
export function newObstacle(scene, bottom, load) {
  const ranges = scene.reach.slice(0, -1);
  const half = Math.min(...ranges.map(([low, high]) => high - low)) / 12;
  const sides = ranges.map(([low, high], axis) => {
    const middle = low + (high - low) * ((load?.[axis] ?? 0) > (low + high) / 2 ? 0.25 : 0.75);
    return [middle - half, middle + half];
  });
  const floor = scene.reach.at(-1)[0] - scene.load_radius;
  const seenFrom = Math.max(floor, bottom);
  return boxCorners([...sides, [floor, seenFrom + (scene.ceiling - seenFrom) / 4]]);
}
