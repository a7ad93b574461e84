// Decides what each picture shows, and at what scale.
//
// A frame has `shown`, the coordinates of a point that run across and up; `sign`, which is -1 if the
// second runs down; `scale` in pixels to the metre; the pixel (`left`, `top`) at which both are zero;
// and the `width` and `height` within the edges.

import { topOf } from "./solids.js";

export const EDGE = { left: 34, right: 6, top: 8, bottom: 18 };
const HEADROOM = 16;
const NARROW_PIXELS = 760; // as in style.css
// For the header, and the controls that must be on the screen together with the pictures.
const CONTROLS_PIXELS = { narrow: 250, wide: 280 };
// A picture is this much larger than the ranges, for the load.
const PADDED = 1.1;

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

/** Gives the function that frames a planar crane: its whole range, or zoomed in on `places`. */
export function planarFraming(svg) {
  let zoomedDepth = 0;
  // The picture's size follows from the crane's ranges alone, and a zoom is kept as it began. So
  // nothing that the crane or another client does can move the page under a pointer.
  return (scene, places, isZoomed) => {
    const [radius, box] = [scene.load_radius, loadBox(scene)];
    const below = 1.5 * radius - box[1][0];
    const deepest = scene.rope_range[1] + below;
    const heights = [...places.filter(Boolean).map(([, y]) => y), ...scene.obstacles.map(topOf)];
    zoomedDepth = isZoomed ? zoomedDepth || Math.min(1.25 * Math.max(below, ...heights.map((y) => below - y)), deepest) : 0;

    const aspect = scene.rope_range[1] / (PADDED * length(scene.cart_range) || 1);
    document.body.classList.toggle("wide", 1.2 * aspect < 1);
    const width = innerWidthOf(svg);
    const height = granted(svg, width * aspect + HEADROOM);
    const span = 1.1 * length(scene.cart_range) + 3 * radius + length(box[0]);
    const scale = Math.min(width / span, (height - HEADROOM) / (zoomedDepth || deepest));
    const left = EDGE.left + width / 2 - scale * middle(scene.cart_range);
    return { shown: [0, 1], sign: 1, scale, left, top: EDGE.top + HEADROOM, width, height };
  };
}

/** A plan, and under it a side view at the same scale, with the same coordinate across. */
export function framesInSpace(scene, planSvg, sideSvg) {
  const [reach, radius, box] = [scene.reach, scene.load_radius, loadBox(scene)];
  // The pictures' sizes leave the load out, since that may change under a pointer.
  const sizes = [length(reach[0]), length(reach[1]), scene.ceiling - reach[2][0]].map((each) => PADDED * each);
  const spans = reach.slice(0, 2).map((range, axis) => 1.02 * length(range) + 3 * radius + length(box[axis]));
  const depth = scene.ceiling - reach[2][0] + 1.5 * radius - box[2][0];
  const { clientWidth, clientHeight } = document.documentElement;
  const isNarrow = clientWidth <= NARROW_PIXELS;
  // The longer range runs across, but a long hall stands upright on a phone that does.
  const longer = length(reach[1]) > 1.01 * length(reach[0]) ? 1 : 0;
  const isUpright = isNarrow && clientHeight > clientWidth && sizes[longer] > 2 * sizes[1 - longer];
  const [across, up] = isUpright ? [1 - longer, longer] : [longer, 1 - longer];
  document.body.classList.toggle("wide", sizes[across] > 1.2 * (sizes[up] + sizes[2]));

  const width = innerWidthOf(planSvg);
  const drawable = Math.max(280, clientHeight - CONTROLS_PIXELS[isNarrow ? "narrow" : "wide"]) - HEADROOM - 2 * (EDGE.top + EDGE.bottom);
  const fitting = Math.min(width / sizes[across], drawable / (sizes[up] + sizes[2]));
  const [height, sideHeight] = [granted(planSvg, fitting * sizes[up]), granted(sideSvg, fitting * sizes[2] + HEADROOM)];
  const scale = Math.min(width / spans[across], height / spans[up], (sideHeight - HEADROOM) / depth);
  const both = { scale, width, left: EDGE.left + width / 2 - scale * middle(reach[across]) };
  // Seen from above with y to the right, x points down.
  const sign = across === 0 ? 1 : -1;
  return [
    { ...both, shown: [across, up], sign, height, top: EDGE.top + height / 2 + sign * scale * middle(reach[up]) },
    { ...both, shown: [across, 2], sign: 1, height: sideHeight, top: EDGE.top + HEADROOM + scale * scene.ceiling },
  ];
}
