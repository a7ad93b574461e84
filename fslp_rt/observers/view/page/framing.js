// Decides what each picture shows, and at what scale.
//
// A frame has `shown`, the coordinates of a point that run across and up; `sign`, which is -1 if the
// second runs down; `scale` in pixels to the metre; the pixel (`left`, `top`) at which both are zero;
// and the `width` and `height` within the edges.

export const EDGE = { left: 34, right: 6, top: 8, bottom: 18 };
const HEADROOM = 16;
const NARROW_PIXELS = 760; // as in style.css
const CONTROLS_PIXELS = 310;

/** The lowest and the highest of each coordinate of the load's box, from the load's point.
 * On a crane that turns, that takes in every way round that the box may lie. */
export function loadBox(scene) {
  const drop = (axis) => (axis === scene.axes.length - 1 ? scene.load_drop : 0);
  const sides = scene.axes.map((_, axis) => scene.load_size?.[axis] ?? 0);
  if (scene.formulas) sides.fill(Math.hypot(sides[0], sides[1]), 0, 2);
  return sides.map((side, axis) => [-0.5, 0.5].map((share) => share * side - drop(axis)));
}

const length = ([low, high]) => high - low;
const middle = ([low, high]) => (low + high) / 2;
const innerWidthOf = (svg) => Math.max(1, svg.clientWidth - EDGE.left - EDGE.right);

/** Asks for that height within the edges, and gives the one that the style sheet grants. */
function granted(svg, height) {
  svg.parentElement.style.setProperty("--needed-height", `${Math.ceil(height + EDGE.top + EDGE.bottom)}px`);
  return Math.max(40, svg.clientHeight - EDGE.top - EDGE.bottom);
}

/** Gives the function that frames a planar crane, so that the load shows at `places`. */
export function planarFraming(svg) {
  let [ranges, shownDepth] = ["", 0];
  // The depth shown grows in steps and never shrinks, so the picture holds still under a pointer.
  return (scene, places, wholeRange) => {
    if (scene.reach.join() !== ranges) [ranges, shownDepth] = [scene.reach.join(), 0];
    const [radius, box] = [scene.load_radius, loadBox(scene)];
    const below = 1.5 * radius - box[1][0];
    const deepest = scene.rope_range[1] + below;
    const needed = Math.max(0, ...places.filter(Boolean).map(([, y]) => below - y));
    if (needed > shownDepth) shownDepth = Math.min(1.25 * needed, Math.max(needed, deepest));
    const depth = wholeRange || !shownDepth ? Math.max(deepest, shownDepth) : shownDepth;

    const span = 1.1 * length(scene.cart_range) + 3 * radius + length(box[0]);
    document.body.classList.toggle("wide", span > 1.2 * deepest);
    const width = innerWidthOf(svg);
    // The picture is no taller than the scene needs at this width.
    const height = granted(svg, (width * depth) / span + HEADROOM);
    const scale = Math.min(width / span, (height - HEADROOM) / depth);
    const left = EDGE.left + width / 2 - scale * middle(scene.cart_range);
    return { shown: [0, 1], sign: 1, scale, left, top: EDGE.top + HEADROOM, width, height };
  };
}

/** A plan, and under it a side view at the same scale, with the same coordinate across. */
export function framesInSpace(scene, planSvg, sideSvg) {
  const [reach, radius, box] = [scene.reach, scene.load_radius, loadBox(scene)];
  const spans = reach.slice(0, 2).map((range, axis) => 1.02 * length(range) + 3 * radius + length(box[axis]));
  const depth = scene.ceiling - reach[2][0] + 1.5 * radius - box[2][0];
  const { clientWidth, clientHeight } = document.documentElement;
  const isNarrow = clientWidth <= NARROW_PIXELS;
  // The longer range runs across, but a long hall stands upright on a phone that does.
  const longer = length(reach[1]) > 1.01 * length(reach[0]) ? 1 : 0;
  const isUpright = isNarrow && clientHeight > clientWidth && spans[longer] > 2 * spans[1 - longer];
  const [across, up] = isUpright ? [1 - longer, longer] : [longer, 1 - longer];
  document.body.classList.toggle("wide", spans[across] > 1.2 * (spans[up] + depth));

  const width = innerWidthOf(planSvg);
  const room = Math.max(320, isNarrow ? 0.8 * clientHeight : clientHeight - CONTROLS_PIXELS);
  const drawable = room - HEADROOM - 2 * (EDGE.top + EDGE.bottom);
  const scale = Math.min(width / spans[across], drawable / (spans[up] + depth));
  const both = { scale, width, left: EDGE.left + width / 2 - scale * middle(reach[across]) };
  // Seen from above with y to the right, x points down.
  const sign = across === 0 ? 1 : -1;
  const height = granted(planSvg, scale * spans[up]);
  return [
    { ...both, shown: [across, up], sign, height, top: EDGE.top + height / 2 + sign * scale * middle(reach[up]) },
    { ...both, shown: [across, 2], sign: 1, height: granted(sideSvg, scale * depth + HEADROOM), top: EDGE.top + HEADROOM + scale * scene.ceiling },
  ];
}
