// An obstacle is the convex hull of its corners. The last number of a corner is its height.

/** The lowest and the highest of each coordinate. */
export const boxOf = (corners) =>
  corners[0].map((_, axis) => [Math.min, Math.max].map((end) => end(...corners.map((corner) => corner[axis]))));

export const topOf = (corners) => Math.max(...corners.map((corner) => corner.at(-1)));

const turn = ([ax, ay], [bx, by], [cx, cy]) => (bx - ax) * (cy - ay) - (by - ay) * (cx - ax);

/** Counter-clockwise, in the two coordinates `shown`. Andrew's monotone chain. */
export function silhouette(corners, shown) {
  if (corners[0].length === 2) return corners;
  const points = corners.map((corner) => shown.map((axis) => corner[axis])).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const half = (sorted) => {
    const chain = [];
    for (const point of sorted) {
      while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  };
  return [...half(points), ...half(points.toReversed())];
}

export const contains = (outline, point) =>
  outline.every((corner, k) => turn(corner, outline[(k + 1) % outline.length], point) >= 0);

const rounded = (corners) => corners.map((corner) => corner.map((value) => Number(value.toFixed(6))));

export const shifted = (corners, shift) => rounded(corners.map((corner) => corner.map((value, axis) => value + shift[axis])));

/** Stretched along `axis` until its low end (0) or high end (1) is at `to`. The other end stays. */
export function stretched(corners, axis, end, to) {
  const span = boxOf(corners)[axis];
  const still = span[1 - end];
  const factor = (to - still) / (span[end] - still);
  return rounded(corners.map((corner) => corner.with(axis, still + factor * (corner[axis] - still))));
}

/** From the lowest and the highest of each coordinate. In the plane the corners go round. */
export function boxCorners([[left, right], [low, high], heights]) {
  const outline = [[left, low], [right, low], [right, high], [left, high]];
  return rounded(heights ? heights.flatMap((z) => outline.map((corner) => [...corner, z])) : outline);
}
