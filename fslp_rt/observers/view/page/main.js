// Fetches the news, draws it, and sends commands.

import { addCharts } from "./charts.js";
import { orderedCommands } from "./commands.js";
import { newObstacle, watchObstacles } from "./editor.js";
import { framesInSpace, planarFraming } from "./framing.js";
import { jogKeys, watchJog } from "./jog.js";
import { showLift, watchLift } from "./lift.js";
import { say, showReadings } from "./readings.js";
import { SceneView } from "./scene.js";
import { boxOf, stretched, topOf } from "./solids.js";
import { isInSpace, payload } from "./state.js";
import { readNumber, watchPicture } from "./target.js";

const FRAME_MS = 40;
const CHART_MS = 110;
const RETRY_MS = 500;
const PATIENCE_MS = 4000;

const byId = (id) => document.getElementById(id);
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
const nextFrame = () => new Promise(requestAnimationFrame);

const model = {
  ...{ epoch: "", count: 0, outline: "", samples: [], scene: null, status: null, plan: null },
  ...{ refused: null, proposed: null, editing: false, selected: -1, dragged: null, sawRestart: false, via: [] },
};
// A crane in space has its plan in the first picture. A planar one has no second.
const [sceneView, sideView] = ["scene", "side"].map((id) => new SceneView(byId(id)));
const framePlanar = planarFraming(sceneView.svg);
const drawCharts = addCharts(byId("charts"), byId("chart"));
const drawn = { scene: "", charts: "", axes: "", top: "", chartsAt: -Infinity };
let commandsSent = 0;
let isSliding = false;

async function ask(path, options = {}) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  return response.json();
}

async function fetchNews() {
  const news = await ask(`news?epoch=${model.epoch}&after=${model.count}&outline=${model.outline}`);
  const samples = [...(news.epoch === model.epoch ? model.samples : []), ...news.samples];
  if (model.status && news.status && news.status.session !== model.status.session) {
    model.sawRestart = true;
    say("reply", "The controller has restarted, and keeps no target that was commanded before.", "warn");
  }
  Object.assign(model, news);
  model.samples = samples.filter((sample) => sample.t >= samples.at(-1).t - model.window);
}

/** The browser may share its cores with the controller, so nothing is drawn twice. */
function draw() {
  const whole = byId("whole").checked;
  const { reachable, connected, epoch, outline, refused, proposed, status, editing, selected, dragged } = model;
  const news = [reachable, connected, epoch, outline, status?.uptime];
  const content = [news, refused, proposed, editing, selected, dragged, whole, byId("z").value, innerWidth, innerHeight].join();
  if (content !== drawn.scene) {
    drawn.scene = content;
    document.body.classList.toggle("read-only", Boolean(model.read_only));
    byId("read-only").hidden = !model.read_only;
    showKind();
    showSelected();
    showLift(model);
    byId("resume").disabled = !status?.paused;
    if (!isSliding) showShare(100 * (status?.speed_share ?? 1));
    showReadings(model);
    drawPictures(whole);
  }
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
  if (!model.sawRestart) say("reply", advice());
}

function showSelected() {
  const corners = model.dragged ?? model.scene?.obstacles[model.selected];
  byId("remove").disabled = byId("top").disabled = !corners;
  // Only a change is written, so that typing is not disturbed.
  const top = corners ? String(topOf(corners)) : "";
  if (`${model.selected} ${top}` !== drawn.top) [drawn.top, byId("top").value] = [`${model.selected} ${top}`, top];
}

function drawPictures(wholeRange) {
  const { scene, status } = model;
  const frames = isInSpace(scene)
    ? framesInSpace(scene, sceneView.svg, sideView.svg)
    : [scene && framePlanar(scene, [loadPoint(), status?.target], wholeRange), null];
  sceneView.draw(model, frames[0]);
  sideView.draw(model, frames[1], frames[1] && !model.read_only && !model.editing ? targetHeight() : NaN);
}

const loadPoint = () => (model.samples.length ? payload(model.scene, model.samples.at(-1).x) : null);

/** What the field z says, or while that is empty the load's height. NaN if neither is known. */
function targetHeight() {
  if (byId("z").value.trim() || !loadPoint()) return readNumber(byId("z").value);
  const [lowest, highest] = model.scene.reach.at(-1);
  return Math.min(Math.max(Number(loadPoint().at(-1).toPrecision(3)), lowest), highest);
}

function advice() {
  if (model.editing) return "Drag an obstacle, or one of its grips. Clicks set no target now.";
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

function showShare(percent) {
  byId("speed").value = percent;
  byId("share").textContent = `${Math.round(percent)} %`;
}

function post(fields) {
  const headers = { "Content-Type": "application/json" };
  return ask("command", { method: "POST", headers, body: JSON.stringify(fields) })
    .catch(() => ({ error: "fslp-rt view does not answer" }));
}

const send = orderedCommands(post, () => model.status);

/** Whether the controller obeyed. */
async function command(fields, obeyed, line = "reply") {
  const number = ++commandsSent;
  withdrawProposal();
  model.refused = null;
  if (fields.op !== "jog") say(line, "Sending…");
  const reply = await send(fields);
  if (number === commandsSent) tell(reply, fields, obeyed, line);
  return Boolean(reply.ok);
}

function tell(reply, fields, obeyed, line) {
  if (reply.ok && (reply.link ?? "live") !== "live") return say("reply", `${obeyed} It waits until a plant is heard.`, "warn");
  if (reply.ok && reply.warning) return say("reply", `${obeyed} But ${reply.warning}.`, "warn");
  if (reply.ok) return say("reply", obeyed);
  // Only the controller's own replies carry the protocol's version.
  const refused = "v" in reply;
  if (refused) model.refused = fields.target;
  say(line, `${refused ? "Refused" : "Not confirmed"}: ${reply.error}`, "bad");
}

const letters = () => ["x", "y", "z"].filter((letter) => !byId(letter).disabled);
const fillFields = (point) => letters().forEach((letter, axis) => (byId(letter).value = point[axis]));
const sayUnread = (name) => say("reply", `Not sent: ${name} must be one number, in metres, such as 3.5.`, "bad");

function readPoint() {
  const point = letters().map((letter) => readNumber(byId(letter).value));
  const unread = letters().find((_, axis) => !Number.isFinite(point[axis]));
  if (unread) sayUnread(unread);
  return unread ? null : point;
}

const readOptions = watchLift(model, {
  command,
  readPoint,
  complain: (text) => say("reply", text, "bad"),
  changed: () => (drawn.scene = ""),
});

async function move(target) {
  fillFields(target);
  const options = readOptions();
  if (!options) return;
  const set = Object.keys(options).length ? `, with ${Object.keys(options).join(", ")}` : "";
  // Waypoints belong to one move.
  if (await command({ op: "move", target, ...options }, `Target set to (${target.join(", ")})${set}.`)) model.via = [];
}

function propose(point) {
  model.proposed = point;
  if (point) fillFields(point);
  say("reply", point ? `Tap the ring again, or press Move, to go to (${point.join(", ")}).` : "", "busy");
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
  say("reply", `The next target's height is ${byId("z").value} m. Click the plan, or press Move.`);
});
byId("move").addEventListener("submit", (event) => {
  event.preventDefault();
  const target = readPoint();
  if (target) move(target);
});
for (const [op, obeyed] of Object.entries({ stop: "Stop accepted.", pause: "Pause accepted.", park: "Park accepted." })) {
  byId(op).addEventListener("click", () => {
    releaseJog();
    command({ op }, obeyed);
  });
}
byId("resume").addEventListener("click", () => command({ op: "resume" }, "Resume accepted."));
byId("reset").addEventListener("click", () =>
  command({ op: "reset" }, "The trip is cleared. The crane stands until you set a target.", "reset-reply"));
byId("still").addEventListener("click", () => command({ op: "reset", still: true }, "The load counts as still.", "still-reply"));

byId("speed").addEventListener("input", ({ target }) => {
  isSliding = true;
  showShare(target.value);
});
byId("speed").addEventListener("change", async ({ target }) => {
  await command({ op: "speed", share: target.value / 100 }, `Speed set to ${target.value} %.`);
  await sleep(RETRY_MS); // for a status that has it
  isSliding = false;
});
// The arrow keys would go on moving the slider, where the user means to jog.
byId("speed").addEventListener("pointerup", ({ target }) => byId("jog").checked && target.blur());

const releaseJog = watchJog(
  () => (byId("jog").checked && model.scene && sceneView.isDrawn && !model.read_only ? jogKeys(sceneView, model.scene.axes.length) : null),
  byId("jog-buttons").children,
  (direction) => {
    const velocity = direction.map((sign, k) => sign * model.scene.jog_speeds[k]);
    return command({ op: "jog", velocity }, direction.some(Boolean) ? "Jogging." : "Jog ended.");
  },
);
byId("jog").addEventListener("change", ({ target }) => (byId("jog-buttons").hidden = !target.checked));

const sendScene = (obstacles) => command({ op: "scene", obstacles }, "The scene is changed.");
for (const picture of [sceneView, sideView]) watchObstacles(picture, model, sendScene);
byId("edit").addEventListener("change", ({ target }) => {
  Object.assign(model, { editing: target.checked, selected: -1, dragged: null });
  byId("tools").hidden = !target.checked;
  document.body.classList.toggle("editing", target.checked);
  say("reply", advice());
});
byId("add").addEventListener("click", async () => {
  const { scene } = model;
  if (!scene) return;
  const added = newObstacle(scene, (isInSpace(scene) ? sideView : sceneView).view[1][0], loadPoint());
  if (await sendScene([...scene.obstacles, added])) model.selected = scene.obstacles.length;
});
byId("raise").addEventListener("submit", (event) => {
  event.preventDefault();
  const { obstacles } = model.scene;
  const [corners, top] = [obstacles[model.selected], readNumber(byId("top").value)];
  if (!corners) return;
  if (!Number.isFinite(top)) return sayUnread("the top");
  const [bottom] = boxOf(corners)[2];
  if (top <= bottom) return say("reply", `Not sent: the top must be above the obstacle's bottom, ${bottom} m.`, "bad");
  sendScene(obstacles.with(model.selected, stretched(corners, 2, 1, top)));
});
byId("remove").addEventListener("click", () => {
  sendScene(model.scene.obstacles.toSpliced(model.selected, 1));
  model.selected = -1;
});
follow();
