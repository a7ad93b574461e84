// The words and numbers: link, mode, alarm, the four tiles, and what has been learnt.

import { driveName, payload, ropeOf } from "./state.js";
import { fixed, short } from "./svg.js";

const NONE = "–";
const MODES = {
  move: ["Moving", "busy"],
  finish: ["Finishing", "busy"],
  stop: ["Stopping", "warn"],
  hold: ["Holding", ""],
  recover: ["Recovering", "bad"],
};

// After any other trip a sensor may be at fault, and the estimate goes on without it.
const DRIVES_FAULTS = ["jammed", "emergency_stop"];

/** Why the load may not be where it is drawn, or "". */
function doubt(status) {
  if (status?.stale) return "the sensors cannot be read";
  return status?.trip && !DRIVES_FAULTS.includes(status.trip_cause) ? `the ${status.trip_part.replace("_", " ")} reading is not trusted` : "";
}

const placeText = (place, digits) => place.map((value) => fixed(value, digits)).join(", ");

export function say(id, text, tone = "") {
  const element = document.getElementById(id);
  // Screen readers announce every write, even of the same text.
  if (element.textContent !== text) element.textContent = text;
  element.hidden = !text;
  setTone(element, tone);
}

export function showReadings(model) {
  const [link, tone, advice] = linkState(model);
  const live = !advice;
  document.body.classList.toggle("stale", !live);
  document.body.classList.toggle("guessed", Boolean(doubt(model.status)));
  say("link", link, tone);
  say("mode", ...(live ? mode(model.status) : [""]));
  const share = model.status?.speed_share ?? 1;
  say("override", share < 1 ? `${short(100 * share)} % speed` : "", "warn");
  say("narrowed", ...narrowed(model.status));
  showSway(model.status);
  say("restart", isRestarted(model) ? "Restarted" : "", "warn");
  showTrip(model.status?.trip ?? "");
  const lost = model.connected && model.status?.state_lost;
  if (lost) say("alarm", `The scene is not known: ${lost}. Give the obstacles with fslp-rt scene.`, "bad");
  else say("alarm", ...(live ? [trouble(model.status), "bad"] : [advice, tone]));
  tile("arrival", ...arrival(model.status, live));
  tile("load", ...load(model));
  tile("clearance", ...clearance(model));
  tile("answer", ...answer(model));
  showLearnt(model.status?.learnt, model.scene);
}

function narrowed(status) {
  if (status?.outside_limits?.length) return [`Outside ${status.outside_limits.join(", ")}`, "bad"];
  return [Object.keys(status?.limits ?? {}).length ? "Limits narrowed" : "", "warn"];
}

function showSway(status) {
  const isUnknown = status?.sway_known === false;
  say("sway", ...(isUnknown ? ["Sway unknown", "bad"] : [status?.sway_predicted ? "Sway predicted" : ""]));
  document.getElementById("unknown").hidden = !isUnknown || Boolean(status.trip);
  if (!isUnknown) say("still-reply", "");
}

/** Until the next command. */
const isRestarted = ({ status, sawRestart }) => (sawRestart || status?.restarted) && !status.counters.commands;

function showLearnt(learnt, scene) {
  const card = document.getElementById("learnt");
  card.hidden = !learnt;
  if (!learnt || !scene || !card.open) return;
  const drive = (axis, k) =>
    `gain ${fixed(learnt[`${axis}_gain`], 3)}, lag ${fixed(1e3 * learnt[`${axis}_lag`], 0)} ms, ` +
    `dead time ${fixed(1e3 * learnt[`${axis}_dead_time`], 0)} ms, ` +
    `dead band ${fixed(learnt[`${axis}_dead_band`], scene.units[k] === "m" ? 3 : 4)} ${scene.units[k]}/s`;
  const angles = ["angle_offset", "side_angle_offset", "lean", "side_lean"].filter((name) => name in learnt);
  const load = angles.map((name) => `${name.replaceAll("_", " ")} ${fixed(learnt[name], 4)} rad, `).join("");
  const drives = scene.axes.flatMap((axis, k) => (`${axis}_gain` in learnt ? [`${driveName(axis)} drive`, drive(axis, k)] : []));
  const texts = ["Load", `${load}rope offset ${fixed(learnt.rope_offset, 3)} m`, ...drives];
  const cell = (text, index) => Object.assign(document.createElement(index % 2 ? "dd" : "dt"), { textContent: text });
  card.querySelector("dl").replaceChildren(...texts.map(cell));
}

function linkState({ reachable, connected, status }) {
  if (!reachable) return ["View offline", "bad", "fslp-rt view does not answer. Trying again."];
  if (!connected) return ["No controller", "bad", "Nothing comes from the controller. Trying again."];
  if (status.link === "waiting") return ["No plant", "warn", "The controller is waiting for a plant."];
  if (status.link !== "live") return ["Plant silent", "bad", silence(status)];
  return ["Live", "good", ""];
}

const silence = ({ dropped }) =>
  dropped ? `The plant's states are dropped: ${dropped}` : "The plant has stopped sending states.";

function mode(status) {
  if (status.trip) return ["Tripped", "bad"];
  if (status.finishing) return ["Finishing the last trajectory", "warn"];
  if (status.enabled === false) return ["Drives off", "warn"];
  if (status.paused) return ["Paused", "warn"];
  if (status.waiting) return ["Waiting", "warn"];
  if (status.resting) return ["Resting", ""];
  if (status.parked) return ["Parked", ""];
  if (status.jog && status.mode !== "recover") return ["Jogging", "busy"];
  return MODES[status.mode] ?? [status.mode ?? ""];
}

function showTrip(trip) {
  document.getElementById("trip").hidden = !trip;
  say("trip-text", trip);
  if (!trip) say("reset-reply", "");
}

/** Why the crane stands, and what would end that; or "". */
export function whyItStands(status) {
  if (status?.trip) return "The crane has tripped, and takes no target until it is reset.";
  if (status?.enabled === false) return "The crane stands, since its drives are off.";
  if (status?.paused) return "The crane is paused. Resume goes on.";
  return status?.waiting ? "The crane waits for a clear way." : "";
}

function trouble(status) {
  if (status.fault) return `Controller fault: ${status.fault}`;
  if (status.off_reason) return `Drives off: ${status.off_reason}`;
  if (status.finishing) return "The crane may still be on its way from before the restart, and is not drawn. Stop ends that.";
  if (status.state_error) return `A restart would forget changes: ${status.state_error}`;
  if (status.trip) return "";
  // A load that swings while the drives stand is no news.
  if (status.feasible === false && !(status.parked && status.violated === "rest")) {
    return `No feasible trajectory: ${status.violated} is breached by ${status.violation.toPrecision(2)}`;
  }
  if (status.waiting) return `Waiting for a clear way: ${status.waiting}`;
  return status.refusal ? `Target given up: ${status.refusal}` : "";
}

function arrival(status, live) {
  const last = status?.outcomes?.at(-1)?.outcome;
  if (!status?.target) return [NONE, last ? `last move: ${last.replace("_", " ")}` : "no target"];
  const where = placeText(status.target, 2);
  if (!live) return [NONE, `to ${where}`];
  if (status.arrived) return ["Arrived", `at ${where}`, "good"];
  if (status.paused || status.waiting) return [status.paused ? "Paused" : "Waiting", `to ${where}`, "warn"];
  if (!status.reaches_target && status.via?.length) return [`${status.via.length} to pass`, `to ${where}`];
  if (!status.reaches_target) return ["Planning", `to ${where}`];
  if (status.mode === "hold" && status.sway_known === false) return ["Not confirmed", `at ${where}`, "warn"];
  if (status.mode === "hold") return ["Settling", `at ${where}`];
  return [`in ${fixed(status.end_t - status.t, 1)} s`, `at ${where}`];
}

function load({ samples, scene, status }) {
  if (!samples.length) return [NONE, ""];
  const state = samples.at(-1).x;
  if (doubt(status)) return [`≈ ${placeText(payload(scene, state), 1)}`, `a guess: ${doubt(status)}`, "warn"];
  const [name, metres] = typeof status?.sway_bound === "number" ? ["sway ≤", status.sway_bound] : ["rope", ropeOf(state)];
  return [placeText(payload(scene, state), 2), `${name} ${fixed(metres, 3)} m`];
}

function clearance({ samples, scene, status }) {
  const distance = samples.at(-1)?.clearance ?? null;
  if (distance === null) return [NONE, scene?.obstacles.length === 0 ? "no obstacles" : ""];
  if (doubt(status)) return ["Not known", "the load's place is a guess", "warn"];
  if (status.resting) return ["Resting", "on an obstacle"];
  const tone = distance < scene.load_radius ? "bad" : "";
  return [`${fixed(distance, 3)} m`, `at least ${short(scene.load_radius)} m`, tone];
}

function answer({ samples, status }) {
  if (!samples.length) return [NONE, ""];
  const times = samples.map((sample) => sample.answer_ms).sort((a, b) => a - b);
  const median = times[times.length >> 1];
  const late = times.filter((time) => time > status.deadline_ms).length;
  return [`${fixed(median, 1)} ms`, `${late} of ${times.length} late`, median > status.deadline_ms ? "bad" : ""];
}

function tile(id, value, detail, tone = "") {
  const element = document.getElementById(id);
  element.querySelector("b").textContent = value;
  element.querySelector("small").textContent = detail;
  setTone(element, tone);
}

function setTone(element, tone) {
  for (const name of ["good", "busy", "warn", "bad"]) element.classList.toggle(name, name === tone);
}
