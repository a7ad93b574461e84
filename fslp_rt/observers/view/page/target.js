// Turns typing, clicks and taps into a target that the user really means.

const NUMBER = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i;
const SAME_TAP_PIXELS = 28;
// A finger that bounces, or a double tap to zoom, is no second thought.
const SOONEST_MS = 400;
const PROPOSAL_MS = 10000;
const SAME_CLICK_PIXELS = 5;

/** The second half of a double click is no further wish, and may fall on something else. */
export const onPress = (element, act) => element.addEventListener("click", (event) => event.detail > 1 || act(event));

/** NaN unless all of the text is one number. A number field would drop the comma from 3,5. */
export function readNumber(text) {
  const plain = text.trim().replace("\u2212", "-");
  return NUMBER.test(plain) ? Number(plain.replace(",", ".")) : NaN;
}

/** A mouse's click moves the crane. A tap only proposes a place, and a second one there confirms it. */
export function watchPicture(svg, placeAt, { propose, move }) {
  let down = null;
  let proposal = null;
  let timer;
  const withdraw = () => {
    clearTimeout(timer);
    if (proposal) propose(null);
    proposal = null;
  };
  svg.addEventListener("pointerdown", (event) => (down = event));
  svg.addEventListener("click", (event) => {
    const isMouse = down?.pointerType === "mouse";
    const isDrag = isMouse && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > SAME_CLICK_PIXELS;
    const place = !isDrag && !(isMouse && event.detail > 1) && placeAt(event);
    if (!place) return;
    if (isMouse) return move(place);
    if (proposal && Math.hypot(event.pageX - proposal.x, event.pageY - proposal.y) < SAME_TAP_PIXELS) {
      if (event.timeStamp - proposal.at >= SOONEST_MS) move(proposal.place);
      return;
    }
    clearTimeout(timer);
    proposal = { place, x: event.pageX, y: event.pageY, at: event.timeStamp };
    timer = setTimeout(withdraw, PROPOSAL_MS);
    propose(place);
  });
  return withdraw;
}
