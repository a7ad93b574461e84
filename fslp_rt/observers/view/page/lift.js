// The options of the next move, the load's rigging, and the narrowed limits.

import { driveName, titled } from "./state.js";
import { short } from "./svg.js";
import { readNumber } from "./target.js";

const byId = (id) => document.getElementById(id);
const OPTIONS = ["lift", "land", "wait_clear"];
const RIGGING = ["load_size", "load_drop", "load_radius", "rope_offset"];
const LISTS = /_(size|range)$/;

/** The named fields that are filled in, or the name of one that cannot be read as `unread`. */
function readFields(names) {
  const fields = {};
  for (const name of names.filter((each) => byId(each).value.trim())) {
    // A comma may be a decimal point, so only spaces part numbers.
    const numbers = byId(name).value.trim().split(/\s+/).map(readNumber);
    if (!numbers.every(Number.isFinite) || (numbers.length > 1 && !LISTS.test(name))) return { unread: name };
    fields[name] = LISTS.test(name) ? numbers : numbers[0];
  }
  return fields;
}

const limitNames = (scene) => scene.axes.flatMap((axis) => [`${axis}_range`, `max_${axis}_vel`]);
const inWords = (value) => [value].flat().map(short).join(" ");

/** A range and a speed for each axis. They are kept while the crane is the same, with what is typed. */
function addLimitFields({ axes, units }) {
  const labels = [
    ...axes.map((axis, k) => [`${axis}_range`, `${titled(axis)} range (${units[k]}) `]),
    ...axes.map((axis, k) => [`max_${axis}_vel`, `${driveName(axis)} (${units[k]}/s) `]),
  ];
  const before = [...byId("limits").querySelectorAll("label")];
  if (before.map((each) => each.textContent).join() === labels.map(([, text]) => text).join()) return;
  for (const each of before) each.remove();
  byId("limits").prepend(...labels.map(([id, text]) => {
    const label = document.createElement("label");
    label.append(text, Object.assign(document.createElement("input"), { id, type: "text", autocomplete: "off" }));
    return label;
  }));
}

/** A field that is left empty changes nothing, and shows what is in force. */
export function showLift({ scene, status, via }) {
  if (!scene) return;
  addLimitFields(scene);
  const inForce = { ...scene, ...status?.limits };
  for (const name of [...RIGGING, ...limitNames(scene)]) byId(name).placeholder = name.endsWith("_range") && !inForce[name] ? "no end" : inWords(inForce[name] ?? 0);
  const set = OPTIONS.filter((name) => byId(name).value.trim()).map((name) => `${name} ${byId(name).value}`);
  if (via.length) set.push(`via ${via.length}`);
  byId("options-set").textContent = set.length ? `Next move: ${set.join(", ")}` : "";
  byId("clear-via").disabled = !via.length;
}

/** Gives the function that reads the next move's options. `readPoint` gives the typed point, or null. */
export function watchLift(model, { command, complain, readPoint, changed }) {
  const checked = (fields) => {
    if (!fields.unread) return fields;
    complain(`Not sent: ${fields.unread} must be ${LISTS.test(fields.unread) ? "numbers with spaces between" : "one number"}.`);
    return null;
  };
  const submit = (id, op, names, obeyed) =>
    byId(id).addEventListener("submit", async (event) => {
      event.preventDefault();
      const fields = model.scene && checked(readFields(names()));
      if (fields && (await command({ op, ...fields }, obeyed))) byId(id).reset();
    });
  submit("rigging", "scene", () => RIGGING, "The load is changed.");
  submit("limits", "limits", () => limitNames(model.scene), "The limits are changed.");
  byId("restore").addEventListener("click", () => model.scene && command({ op: "limits", restore: limitNames(model.scene) }, "The limits are the config's again."));
  byId("options").addEventListener("input", changed);
  byId("add-via").addEventListener("click", () => {
    const point = readPoint();
    if (point) model.via = [...model.via, point];
    changed();
  });
  byId("clear-via").addEventListener("click", () => {
    model.via = [];
    changed();
  });
  return () => {
    const fields = checked(readFields(OPTIONS));
    return fields && model.via.length ? { ...fields, via: model.via.map((point) => ({ point })) } : fields;
  };
}
