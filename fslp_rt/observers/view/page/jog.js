// Jogs the load for as long as a key or a button is held.

import { payload } from "./state.js";

const REPEAT_MS = 80;
// A free jog's trajectory goes on for longer than this many seconds at its velocity.
const LEAST_SECONDS = 0.01;

/** The controller has the jog, and its trajectory goes next to nowhere in that direction. */
export function isBlocked({ status, plan, scene }) {
  if (!status?.jog || !plan || !scene) return false;
  const [start, speed] = [payload(scene, plan.x[0]), Math.hypot(...status.jog)];
  const ways = plan.x.map((state) => payload(scene, state).reduce((way, value, axis) => way + (value - start[axis]) * status.jog[axis], 0));
  return ways.at(-1) / speed < LEAST_SECONDS * speed * status.speed_share;
}

/** Each key's direction. The arrows point within `picture`; in a plan, two more keys hoist. */
export function jogKeys(picture, dimensions) {
  const still = Array(dimensions).fill(0);
  const arrow = (right, up) => picture.merged(still, picture.towards(right, up));
  const arrows = { ArrowLeft: arrow(-1, 0), ArrowRight: arrow(1, 0), ArrowUp: arrow(0, 1), ArrowDown: arrow(0, -1) };
  return dimensions === 2 ? arrows : { ...arrows, PageUp: still.with(2, 1), PageDown: still.with(2, -1) };
}

/**
 * `keys` gives `jogKeys`, or nothing while jogging is not allowed. Each button names a key in `data-key`.
 * `send` gets a direction again and again, and then zeros. It returns whether to go on.
 */
export function watchJog(keys, buttons, send) {
  // The direction of each key and pointer as it went down, since the picture may turn meanwhile.
  const held = new Map();
  let isSending = false;
  let still = [];
  const direction = () => still.map((_, axis) => Math.sign([...held.values()].reduce((sum, each) => sum + each[axis], 0)));

  function press(holder, key) {
    held.set(holder, keys()[key]);
    still = held.get(holder).map(() => 0);
    if (!isSending) repeat();
  }

  // One at a time, so that no command can overtake the last, which stops the crane.
  async function repeat() {
    isSending = true;
    while (held.size && keys()) {
      const pause = new Promise((wake) => setTimeout(wake, REPEAT_MS));
      if (!(await send(direction()))) {
        held.clear();
        isSending = false;
        return;
      }
      await pause;
    }
    held.clear();
    await send(still);
    isSending = false;
    if (held.size) repeat();
  }

  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches?.("input:not([type=checkbox]), select");
    if (!keys()?.[event.key] || isTyping || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    // After Stop, or a refusal, the key must be pressed anew.
    if (!event.repeat) press(event.key, event.key);
  });
  addEventListener("keyup", (event) => held.delete(event.key));
  for (const button of buttons) {
    button.addEventListener("pointerdown", (event) => {
      if (event.button !== 0 || !keys()?.[button.dataset.key]) return;
      // A finger that slides off lets go, as a mouse does.
      button.releasePointerCapture(event.pointerId);
      press(event.pointerId, button.dataset.key);
    });
    for (const name of ["pointerup", "pointercancel", "pointerleave"]) {
      button.addEventListener(name, (event) => held.delete(event.pointerId));
    }
    button.addEventListener("contextmenu", (event) => event.preventDefault());
  }
  // A key that is let go in another window is never reported.
  const release = () => held.clear();
  addEventListener("blur", release);
  document.addEventListener("visibilitychange", release);
  return release;
}
