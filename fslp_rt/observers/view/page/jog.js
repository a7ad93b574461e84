// Jogs the load for as long as an arrow key is held.

const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const REPEAT_MS = 80;

/** `send` gets a direction again and again, and then [0, 0]. It returns whether to go on. */
export function watchKeys(isAllowed, send) {
  const held = new Set();
  let isSending = false;
  const direction = () => [0, 1].map((axis) => [...held].reduce((sum, key) => sum + KEYS[key][axis], 0));

  // One at a time, so that no command can overtake the last, which stops the crane.
  async function repeat() {
    isSending = true;
    while (held.size && isAllowed()) {
      const pause = new Promise((wake) => setTimeout(wake, REPEAT_MS));
      if (!(await send(direction()))) {
        held.clear();
        isSending = false;
        return;
      }
      await pause;
    }
    held.clear();
    await send([0, 0]);
    isSending = false;
    if (held.size) repeat();
  }

  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches?.("input:not([type=checkbox])");
    if (!(event.key in KEYS) || isTyping || event.altKey || event.ctrlKey || event.metaKey || !isAllowed()) return;
    event.preventDefault();
    // After Stop, or a refusal, the key must be pressed anew.
    if (event.repeat) return;
    held.add(event.key);
    if (!isSending) repeat();
  });
  addEventListener("keyup", (event) => held.delete(event.key));
  // A key that is let go in another window is never reported.
  const release = () => held.clear();
  addEventListener("blur", release);
  document.addEventListener("visibilitychange", release);
  return release;
}
