// A state as it comes over the wire: the travel axes, the rope, an angle for each travel axis, and
// then the speeds of all these. An axis has the same index in a state, a control and a point.

/** The hoist is the last of them. It is also how many numbers a point has. */
const axisCount = (state) => (state.length + 2) / 4;

export const isInSpace = (scene) => scene?.axes.length === 3;

export const ropeOf = (state) => state[axisCount(state) - 1];

export const anglesOf = (state) => state.slice(axisCount(state), state.length / 2);

export const speedsOf = (state) => state.slice(state.length / 2);

/** The rope's angle from the vertical. */
export const wholeAngle = (state) => Math.acos(anglesOf(state).reduce((product, angle) => product * Math.cos(angle), 1));

/** The point from which the rope hangs. */
export const pivot = (state) => [...state.slice(0, axisCount(state) - 1), 0];

export function payload(state) {
  const [angle, side = 0] = anglesOf(state);
  const level = [Math.sin(angle) * Math.cos(side), Math.sin(side)].slice(0, axisCount(state) - 1);
  const direction = [...level, -Math.cos(angle) * Math.cos(side)];
  return pivot(state).map((value, axis) => value + ropeOf(state) * direction[axis]);
}

/** By a difference, which is far more exact than a pixel. */
export function payloadVelocity(state) {
  const [seconds, speeds, place] = [1e-5, speedsOf(state), payload(state)];
  const later = payload(state.map((value, index) => value + seconds * (speeds[index] ?? 0)));
  return later.map((value, axis) => (value - place[axis]) / seconds);
}
