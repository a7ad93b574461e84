// Fetches the news, draws it, and sends commands.

import { addCharts } from "./charts.js";
import { orderedCommands, STOPS } from "./commands.js";
import { newObstacle, watchObstacles } from "./editor.js";
import { Edits } from "./edits.js";
import { framesInSpace, planarFraming } from "./framing.js";
import { isBlocked, jogKeys, watchJog } from "./jog.js";
import { showLift, watchLift } from "./lift.js";
import { say, showReadings, whyItStands } from "./readings.js";
import { replyLine } from "./replies.js";
import { SceneView } from "./scene.js";
import { watchSlider } from "./slider.js";
import { isInSpace, payload, titled } from "./state.js";
import { onPress, readNumber, watchPicture } from "./target.js";
import { watchTools } from "./tools.js";

const FRAME_MS = 40;
const CHART_MS = 110;
const RETRY_MS = 500;
const PATIENCE_MS = 4000;

const byId = (id) => document.getElementById(id);
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
const nextFrame = () => new Promise(requestAnimationFrame);

const model = {
  ...{ epoch: "", count: 0, outline: "", samples: [], scene: null, status: null, plan: null },
  ...{ refused: null, proposed: null, editing: false, sawRestart: false, via: [] },
};
const reply = replyLine(standingText);
const complain = (text) => reply.tell(text, "bad");
const edits = (model.edits = new Edits(model, command, complain));
// A crane in space has its plan in the first picture. A planar one has no second.
const [sceneView, sideView] = ["scene", "side"].map((id) => new SceneView(byId(id)));
const framePlanar = planarFraming(sceneView.svg);
const drawCharts = addCharts(byId("charts"), byId("chart"));
const drawn = { scene: "", charts: "", axes: "", chartsAt: -Infinity };
let [commandsSent, stopsSent] = [0, 0];

async function ask(path, options = {}) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  return response.json();
}

async function fetchNews() {
  const news = await ask(`news?epoch=${model.epoch}&after=${model.count}&outline=${model.outline}`);
  const samples = [...(news.epoch === model.epoch ? model.samples : []), ...news.samples];
  const [before, now] = [model.status, news.status];
  if (before && now && now.session !== before.session) {
    model.sawRestart = true;
    reply.tell("The controller has restarted, and keeps no target that was commanded before.", "warn");
  } else if (before?.run && now?.run && now.run !== before.run) {
    reply.tell("The plant has restarted.", "warn");
  }
  Object.assign(model, news);
  if (news.scene) edits.follow();
  model.samples = samples.filter((sample) => sample.t >= samples.at(-1).t - model.window);
}

/** The browser may share its cores with the controller, so nothing is drawn twice. */
function draw() {
  const isZoomed = byId("zoom").checked;
  const { reachable, connected, epoch, outline, refused, proposed, status, editing } = model;
  const news = [reachable, connected, epoch, outline, status?.uptime];
  const edited = [editing, edits.chosen, edits.draft, edits.isSending];
  const content = [news, refused, proposed, edited, isZoomed, byId("z").value, innerWidth, innerHeight].join();
  showShare(status?.speed_share ?? 1);
  if (content !== drawn.scene) {
    drawn.scene = content;
    document.body.classList.toggle("read-only", Boolean(model.read_only));
    byId("read-only").hidden = !model.read_only;
    showKind();
    if (editing) showTools();
    showLift(model);
    byId("resume").disabled = !status?.paused;
    showReadings(model);
    drawPictures(isZoomed);
  }
  reply.show();
  if (content !== drawn.charts && performance.now() - drawn.chartsAt >= CHART_MS) {
    [drawn.charts, drawn.chartsAt] = [content, performance.now()];
    drawCharts(model);
  }
}

function showKind() {
  const axes = model.scene?.axes.join() ?? drawn.axes;
  if (axes === drawn.axes) return;
  const isNews = drawn.axes || isInSpace(model.scene);
  drawn.axes = axes;
  if (!isNews) return; // the page starts as a planar crane's
  document.body.classList.toggle("space", isInSpace(model.scene));
  byId("z").disabled = !isInSpace(model.scene);
  withdrawProposal();
  model.refused = null;
}

function drawPictures(isZoomed) {
  const { scene, status } = model;
  const frames = isInSpace(scene)
    ? framesInSpace(scene, sceneView.svg, sideView.svg)
    : [scene && framePlanar(scene, [loadPoint(), status?.target], isZoomed), null];
  sceneView.draw(model, frames[0]);
  sideView.draw(model, frames[1], frames[1] && !model.read_only && !model.editing ? targetHeight() : NaN);
  const unseen = scene?.obstacles.filter((corners) => !sceneView.shows(corners)).length;
  say("unseen", unseen ? `${unseen} obstacle${unseen > 1 ? "s" : ""} outside the picture` : "", "warn");
}

const loadPoint = () => (model.samples.length ? payload(model.scene, model.samples.at(-1).x) : null);

/** What the field z says, or while that is empty the load's height. NaN if neither is known. */
function targetHeight() {
  if (byId("z").value.trim() || !loadPoint()) return readNumber(byId("z").value);
  const [lowest, highest] = model.scene.reach.at(-1);
  return Math.min(Math.max(Number(loadPoint().at(-1).toPrecision(3)), lowest), highest);
}

/** For when there is no reply to show. */
function standingText() {
  const { status, connected, reachable } = model;
  if (connected && reachable && status.jog) {
    if (isBlocked(model)) return { text: "The jog is blocked: an obstacle or the end of a range lies that way.", tone: "warn" };
    return { text: "Jogging." };
  }
  const reason = connected && reachable && !model.editing && whyItStands(status);
  return reason ? { text: reason, tone: "warn" } : { text: advice() };
}

function advice() {
  if (model.editing && edits.draft) return "This is not sent yet. Drag it into position, and press Place.";
  if (model.editing) return "Choose an obstacle, and drag it or a grip. Clicks set no target now.";
  if (isInSpace(model.scene)) return "Click the plan to send the load there, at the height z. Type z, or click the side view.";
  return "Click the picture to send the load there.";
}

async function follow() {
  for (;;) {
    const pause = sleep(FRAME_MS);
    model.reachable = await fetchNews().then(() => true, () => false);
    // A hidden tab gets no frames, so it asks for nothing either.
    await nextFrame();
    try {
      draw();
    } catch (error) {
      reportError(error); // one odd message must not freeze the picture
    }
    await (model.reachable && model.connected ? pause : sleep(RETRY_MS));
  }
}

function post(fields) {
  const headers = { "Content-Type": "application/json" };
  return ask("command", { method: "POST", headers, body: JSON.stringify(fields) })
    .catch(() => ({ error: "fslp-rt view does not answer" }));
}

const send = orderedCommands(post, () => model.status);

/** The reply, if the controller obeyed. */
async function command(...request) {
  const answer = await exchange(...request);
  return answer.ok ? answer : null;
}

/** Gives the reply. Success is told as `obeyed`, while that `holds`. A refusal also goes to `line`, if one is named. */
async function exchange(fields, obeyed, { line, holds } = {}) {
  const number = ++commandsSent;
  withdrawProposal();
  model.refused = null;
  if (line) say(line, "");
  if (fields.op !== "jog") reply.tell("Sending…", "busy");
  const answer = await send(fields);
  if (number === commandsSent) tell(answer, fields, obeyed, line, holds);
  return answer;
}

function tell(answer, fields, obeyed, line, holds) {
  if (answer.ok) {
    const warning = answer.refusal ? `the target is given up: ${answer.refusal}` : answer.warning;
    if ((answer.link ?? "live") !== "live") return reply.tell(`${obeyed} It waits until a plant is heard.`, "warn", { holds: () => model.status?.link !== "live" });
    // The status that shows the command's effect may be a moment behind its reply.
    const from = performance.now() + RETRY_MS;
    const options = holds && { holds: () => performance.now() < from || holds() };
    return warning ? reply.tell(`${obeyed} But ${warning}.`, "warn", options) : reply.tell(obeyed, "", options);
  }
  // Only the controller's own replies carry the protocol's version.
  const refused = "v" in answer;
  if (refused) model.refused = fields.target;
  const text = `${refused ? "Refused" : "Not confirmed"}: ${answer.error}`;
  reply.tell(text, "bad", { ended: () => (model.refused = null, line && say(line, "")) });
  if (line) say(line, text);
}

/** Until a stop is known to have reached the controller, nothing else is said. */
async function stop(op) {
  const [number, before, name] = [++stopsSent, model.status, titled(op)];
  const isUnheard = () => model.status?.session !== before?.session || !(model.status?.stop_seq > before?.stop_seq);
  let isPending = true;
  releaseJog();
  reply.pin(`Sending ${name}…`, "warn", () => isPending);
  const answer = await exchange({ op }, `${name} accepted.`, { holds: () => op !== "stop" || !model.status?.target });
  isPending = false;
  if (answer.ok || number !== stopsSent) return reply.show();
  reply.tell("");
  reply.pin(`${name} is not confirmed: ${answer.error}. Press it again, or use the emergency stop.`, "bad", isUnheard);
}

const letters = () => ["x", "y", "z"].filter((letter) => !byId(letter).disabled);
const fillFields = (point) => letters().forEach((letter, axis) => (byId(letter).value = point[axis]));
const sayUnread = (name) => complain(`Not sent: ${name} must be one number, in metres, such as 3.5.`);

function readPoint() {
  const point = letters().map((letter) => readNumber(byId(letter).value));
  const unread = letters().find((_, axis) => !Number.isFinite(point[axis]));
  if (unread) sayUnread(unread);
  return unread ? null : point;
}

const readOptions = watchLift(model, {
  command,
  readPoint,
  complain,
  changed: () => (drawn.scene = ""),
});

async function move(target) {
  fillFields(target);
  const options = readOptions();
  if (!options) return;
  const set = Object.keys(options).length ? `, with ${Object.keys(options).join(", ")}` : "";
  const holds = () => String(model.status?.target) === String(target);
  // Waypoints belong to one move.
  if (await command({ op: "move", target, ...options }, `Target set to (${target.join(", ")})${set}.`, { holds })) model.via = [];
}

function propose(point) {
  model.proposed = point;
  if (point) fillFields(point);
  reply.tell(point ? `Tap the ring again, or press Move, to go to (${point.join(", ")}).` : "", "busy");
}

const placeIn = (picture, event) => (model.read_only || model.editing ? null : picture.placeAt(event));

function pointAt(event) {
  const place = placeIn(sceneView, event);
  if (!place || !isInSpace(model.scene)) return place;
  if (Number.isFinite(targetHeight())) return sceneView.merged([0, 0, targetHeight()], place);
  sayUnread("z");
  return null;
}

const withdrawProposal = watchPicture(sceneView.svg, pointAt, { propose, move });
// A second tap must not confirm a height that has since been changed.
byId("z").addEventListener("input", withdrawProposal);
sideView.svg.addEventListener("click", (event) => {
  const place = placeIn(sideView, event);
  if (!place) return;
  const [lowest, highest] = model.scene.reach.at(-1);
  withdrawProposal();
  byId("z").value = Math.min(Math.max(place[1], lowest), highest);
  reply.tell(`The next target's height is ${byId("z").value} m. Click the plan, or press Move.`);
});
byId("move").addEventListener("submit", (event) => {
  event.preventDefault();
  const target = readPoint();
  if (target) move(target);
});
for (const op of STOPS) byId(op).addEventListener("click", () => stop(op));
onPress(byId("resume"), () => command({ op: "resume" }, "Resume accepted."));
onPress(byId("reset"), () => command({ op: "reset" }, "The trip is cleared. The crane stands until you set a target.", { line: "reset-reply" }));
onPress(byId("still"), () => command({ op: "reset", still: true }, "The load counts as still.", { line: "still-reply" }));

const showShare = watchSlider(byId("speed"), byId("share"), (percent) => {
  const share = percent / 100;
  return command({ op: "speed", share }, `Speed set to ${percent} %.`, { holds: () => model.status?.speed_share === share });
});
// The arrow keys would go on moving the slider, where the user means to jog.
byId("speed").addEventListener("pointerup", ({ target }) => byId("jog").checked && setTimeout(() => target.blur()));

const releaseJog = watchJog(
  () => (byId("jog").checked && model.scene && sceneView.isDrawn && !model.read_only ? jogKeys(sceneView, model.scene.axes.length) : null),
  byId("jog-buttons").children,
  (direction) => {
    const velocity = direction.map((sign, k) => sign * model.scene.jog_speeds[k]);
    // While it lasts, the status tells how it goes.
    return command({ op: "jog", velocity }, direction.some(Boolean) ? "" : "Jog ended.");
  },
);

const showTools = watchTools(model, {
  proposal: () => newObstacle(model.scene, (isInSpace(model.scene) ? sideView : sceneView).view[1][0], loadPoint()),
  complain,
  focus: () => sceneView.svg.focus({ preventScroll: true }),
});
for (const picture of [sceneView, sideView]) watchObstacles(picture, model);

// The arrow keys serve both, so only one is on at a time.
for (const [id, other] of [["jog", "edit"], ["edit", "jog"]]) {
  byId(id).addEventListener("change", () => {
    byId(other).checked = false;
    model.editing = byId("edit").checked;
    edits.choose(null);
    withdrawProposal();
    showTools();
    [byId("jog-buttons").hidden, byId("tools").hidden] = [!byId("jog").checked, !model.editing];
    for (const { svg } of [sceneView, sideView]) svg.tabIndex = model.editing ? 0 : -1;
    document.body.classList.toggle("editing", model.editing);
    reply.tell("");
  });
}
follow();
