// The speed override. It shows what is in force, except while it is held or its command is under way.

const DRAG_PIXELS = 8;
const STATUS_MS = 500; // for a status that has the new share

/** `send` gets the percent, and returns a promise. Gives the function that shows the share in force. */
export function watchSlider(slider, output, send) {
  let [grip, isPointed, underWay, inForce] = [null, false, 0, 100];

  function showPercent(percent, isInForce) {
    slider.value = percent;
    output.textContent = `${Math.round(percent)} %`;
    output.classList.toggle("busy", !isInForce);
  }

  async function commit() {
    underWay += 1;
    if (await send(Number(slider.value))) await new Promise((wake) => setTimeout(wake, STATUS_MS));
    underWay -= 1;
  }

  // A finger that lands on the slider moves it at once, also on its way to scrolling the page. So
  // only a drag along it counts, and the browser's own `change` counts only without a pointer.
  slider.addEventListener("pointerdown", ({ pointerType, button, clientX, clientY }) => {
    [grip, isPointed] = [{ x: clientX, y: clientY, isMeant: pointerType === "mouse" && button === 0 }, true];
  });
  slider.addEventListener("pointermove", ({ pointerType, clientX, clientY }) => {
    if (grip && pointerType !== "mouse") grip.isMeant ||= Math.abs(clientX - grip.x) > Math.max(DRAG_PIXELS, Math.abs(clientY - grip.y));
  });
  addEventListener("pointerup", () => {
    if (grip?.isMeant && (underWay || Number(slider.value) !== Math.round(inForce))) commit();
    grip = null;
  });
  for (const name of ["pointercancel", "blur"]) addEventListener(name, () => (grip = null));
  for (const name of ["mouseup", "touchend", "touchcancel"]) addEventListener(name, () => setTimeout(() => (isPointed = Boolean(grip))));
  slider.addEventListener("input", () => showPercent(slider.value, false));
  slider.addEventListener("change", () => isPointed || commit());
  return (share) => {
    inForce = 100 * share;
    if (!grip && !underWay) showPercent(inForce, true);
  };
}
