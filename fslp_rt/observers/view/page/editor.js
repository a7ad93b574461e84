// Drags and resizes obstacles. Nothing is sent until the pointer lets go.

const GRIP_PIXELS = 14;
const LEAST_PIXELS = 3;
// A side of an obstacle's box: the axis across it, and 0 for the low end or 1 for the high.
const SIDES = [[0, 0], [0, 1], [1, 0], [1, 1]];

/** [[left, right], [bottom, top]] */
const boxOf = (corners) =>
  [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...corners.map((corner) => corner[axis]))));

/** The corners run counter-clockwise. */
const contains = (corners, [x, y]) =>
  corners.every(([x0, y0], k) => {
    const [x1, y1] = corners[(k + 1) % corners.length];
    return (x1 - x0) * (y - y0) >= (y1 - y0) * (x - x0);
  });

/** The middle of what is in view of each side. A wall often goes on below the picture. */
export function gripsOf(corners, view) {
  const box = boxOf(corners);
  const middle = box.map(([low, high], axis) => (Math.max(low, view[axis][0]) + Math.min(high, view[axis][1])) / 2);
  return SIDES.map(([axis, end]) => ({ axis, end, place: middle.with(axis, box[axis][end]) }));
}

function resized(corners, { axis, end }, shift, least) {
  const span = boxOf(corners)[axis];
  const [still, size, sign] = [span[1 - end], span[1] - span[0], end ? 1 : -1];
  const factor = Math.max(size + sign * shift[axis], Math.min(size, least)) / size;
  return corners.map((corner) => corner.with(axis, still + factor * (corner[axis] - still)));
}

const rounded = (corners) => corners.map((corner) => corner.map((value) => Number(value.toFixed(6))));

/** Keeps `model.selected` and `model.dragged`. `send` gets all obstacles, and returns a promise. */
export function watchObstacles(svg, picture, model, send) {
  let drag = null;
  const cancel = () => ([drag, model.dragged] = [null, null]);

  svg.addEventListener("pointerdown", (event) => {
    const place = model.editing && event.button === 0 && picture.placeAt(event);
    if (!place) return;
    const { obstacles } = model.scene;
    const away = (grip) => picture.scale * Math.hypot(...grip.place.map((value, axis) => value - place[axis]));
    const grips = obstacles[model.selected] ? gripsOf(obstacles[model.selected], picture.view) : [];
    const grip = grips.filter((each) => away(each) < GRIP_PIXELS).sort((a, b) => away(a) - away(b))[0];
    if (!grip) model.selected = obstacles.findLastIndex((each) => contains(each, place) || isNear(each, place));
    if (model.selected < 0) return;
    drag = { from: place, grip, corners: obstacles[model.selected] };
    svg.setPointerCapture(event.pointerId);
  });

  /** A sheet may be thinner than a pixel. */
  function isNear(corners, place) {
    const reach = 5 / picture.scale;
    const box = boxOf(corners);
    const isThin = box.some(([low, high]) => high - low < reach);
    return isThin && box.every(([low, high], axis) => low - reach < place[axis] && place[axis] < high + reach);
  }

  svg.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const shift = picture.placeAt(event).map((value, axis) => value - drag.from[axis]);
    if (!model.dragged && picture.scale * Math.hypot(...shift) < LEAST_PIXELS) return;
    const { corners, grip } = drag;
    model.dragged = rounded(
      grip
        ? resized(corners, grip, shift, LEAST_PIXELS / picture.scale)
        : corners.map((corner) => corner.map((value, axis) => value + shift[axis])),
    );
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

/** A box to start from, at the bottom of the picture and away from the load. */
export function newObstacle(scene, view, loadX) {
  const [low, high] = scene.cart_range;
  const x = low + (high - low) * (loadX > (low + high) / 2 ? 0.25 : 0.75);
  const [half, floor] = [(high - low) / 30, -scene.rope_range[1] - scene.load_radius];
  const top = Math.max(floor, view[1][0]) + 2 * half;
  return rounded([[x - half, floor], [x + half, floor], [x + half, top], [x - half, top]]);
}
