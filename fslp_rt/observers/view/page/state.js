// A state as it comes over the wire: the travel axes, the rope, an angle for each travel axis, and
// then the speeds of all these. An axis has the same index in a state, a control and a point.

import { evaluate } from "./formula.js";

/** The hoist is the last of them. It is also how many numbers a point has. */
const axisCount = (state) => (state.length + 2) / 4;

export const isInSpace = (scene) => scene?.axes.length === 3;

/** As an operator calls the axis at the start of a label. */
export const titled = (name) => name[0].toUpperCase() + name.slice(1);

export const driveName = (axis) => titled(axis === "rope" ? "hoist" : axis);

export const ropeOf = (state) => state[axisCount(state) - 1];

export const anglesOf = (state) => state.slice(axisCount(state), state.length / 2);

export const speedsOf = (state) => state.slice(state.length / 2);

/** The rope's angle from the vertical. */
export const wholeAngle = (state) => Math.acos(anglesOf(state).reduce((product, angle) => product * Math.cos(angle), 1));

/** The point from which the rope hangs. A crane whose axes run along x and y has no formulas. */
export const pivot = (scene, state) =>
  scene?.formulas ? evaluate(scene.formulas.pivot, state.slice(0, 3)) : [...state.slice(0, axisCount(state) - 1), 0];

export function payload(scene, state) {
  const [angle, side = 0] = anglesOf(state);
  let level = [Math.sin(angle) * Math.cos(side), Math.sin(side)].slice(0, axisCount(state) - 1);
  if (scene?.formulas) {
    const rows = evaluate(scene.formulas.frame, state.slice(0, 3));
    level = [0, 3].map((row) => rows[row] * level[0] + rows[row + 1] * level[1]);
  }
  const direction = [...level, -Math.cos(angle) * Math.cos(side)];
  return pivot(scene, state).map((value, axis) => value + ropeOf(state) * direction[axis]);
}

/** By a difference, which is far more exact than a pixel. */
export function payloadVelocity(scene, state) {
  const [seconds, speeds, place] = [1e-5, speedsOf(state), payload(scene, state)];
  const later = payload(scene, state.map((value, index) => value + seconds * (speeds[index] ?? 0)));
  return later.map((value, axis) => (value - place[axis]) / seconds);
}
