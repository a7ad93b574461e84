// The buttons and fields for editing obstacles.

import { boxOf, stretched, topOf } from "./solids.js";
import { onPress, readNumber } from "./target.js";

const byId = (id) => document.getElementById(id);

/** `proposal` gives a new obstacle's corners. Gives the function that shows the tools' state. */
export function watchTools(model, { proposal, complain, focus }) {
  const { edits } = model;
  let shownTop = "";

  onPress(byId("add"), () => {
    if (!model.scene) return;
    edits.choose(null);
    edits.draft = proposal();
    focus();
  });
  onPress(byId("place"), () => edits.send(edits.draft));
  onPress(byId("remove"), () => (edits.chosen ? edits.send(null, "The obstacle is removed. Undo puts it back.") : edits.choose(null)));
  onPress(byId("undo"), () => edits.undo());
  byId("chosen").addEventListener("change", ({ target }) => edits.choose(model.scene?.obstacles[target.value]));
  byId("raise").addEventListener("submit", (event) => {
    event.preventDefault();
    const [corners, top] = [edits.shown, readNumber(byId("top").value)];
    if (!corners) return;
    if (!Number.isFinite(top)) return complain("Not sent: the top must be one number, in metres, such as 3.5.");
    const [bottom] = boxOf(corners)[2];
    if (top <= bottom) return complain(`Not sent: the top must be above the obstacle's bottom, ${bottom} m.`);
    if (edits.chosen) edits.send(stretched(corners, 2, 1, top));
    else edits.draft = stretched(corners, 2, 1, top);
  });

  return () => {
    const [list, count] = [byId("chosen"), model.scene?.obstacles.length ?? 0];
    if (list.length !== count + 1) {
      list.replaceChildren(new Option("None", -1), ...Array.from({ length: count }, (_, k) => new Option(`No. ${k + 1}`, k)));
    }
    list.value = edits.indexOf(edits.chosen);
    const usable = { add: true, chosen: true, place: edits.draft, remove: edits.shown, top: edits.shown, undo: edits.canUndo };
    for (const [id, isUsable] of Object.entries(usable)) byId(id).disabled = !isUsable || edits.isSending;
    // Only a change is written, so that typing is not disturbed.
    const top = edits.shown ? String(topOf(edits.shown)) : "";
    if (`${list.value} ${top}` !== shownTop) [shownTop, byId("top").value] = [`${list.value} ${top}`, top];
  };
}
