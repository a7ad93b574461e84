// Fetches the news, draws it, and sends commands.

import { addCharts } from "./charts.js";
import { orderedCommands } from "./commands.js";
import { newObstacle, watchObstacles } from "./editor.js";
import { watchKeys } from "./jog.js";
import { say, showReadings } from "./readings.js";
import { SceneView } from "./scene.js";
import { CART } from "./state.js";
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
  ...{ refused: null, proposed: null, editing: false, selected: -1, dragged: null, sawRestart: false },
};
const sceneView = new SceneView(byId("scene"));
const drawCharts = addCharts(byId("charts"), byId("chart"));
const drawn = { scene: "", charts: "", chartsAt: -Infinity };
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
  const content = [news, refused, proposed, editing, selected, dragged, whole, innerWidth, innerHeight].join();
  if (content !== drawn.scene) {
    drawn.scene = content;
    document.body.classList.toggle("read-only", Boolean(model.read_only));
    byId("read-only").hidden = !model.read_only;
    byId("remove").disabled = !model.scene?.obstacles[selected];
    if (!isSliding) showShare(100 * (status?.speed_share ?? 1));
    showReadings(model);
    sceneView.draw(model, whole);
  }
  if (content !== drawn.charts && performance.now() - drawn.chartsAt >= CHART_MS) {
    [drawn.charts, drawn.chartsAt] = [content, performance.now()];
    drawCharts(model);
  }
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

function move(target) {
  [byId("x").value, byId("y").value] = target;
  command({ op: "move", target }, `Target set to (${target.join(", ")}).`);
}

function propose(place) {
  model.proposed = place;
  if (place) [byId("x").value, byId("y").value] = place;
  say("reply", place ? `Tap the ring again, or press Move, to go to (${place.join(", ")}).` : "", "busy");
}

const placeAt = (event) => (model.read_only || model.editing ? null : sceneView.placeAt(event));
const withdrawProposal = watchPicture(byId("scene"), placeAt, { propose, move });
byId("move").addEventListener("submit", (event) => {
  event.preventDefault();
  const unread = ["x", "y"].find((name) => !Number.isFinite(readNumber(byId(name).value)));
  if (unread) return say("reply", `Not sent: ${unread} must be one number, in metres, such as 3.5.`, "bad");
  move([readNumber(byId("x").value), readNumber(byId("y").value)]);
});
byId("stop").addEventListener("click", () => {
  releaseKeys();
  command({ op: "stop" }, "Stop accepted.");
});
byId("reset").addEventListener("click", () =>
  command({ op: "reset" }, "The trip is cleared. The crane stands until you set a target.", "reset-reply"));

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

const releaseKeys = watchKeys(
  () => byId("jog").checked && model.scene && !model.read_only,
  ([x, y]) => {
    const { max_cart_vel, max_rope_vel } = model.scene;
    const velocity = [x * max_cart_vel, y * max_rope_vel];
    return command({ op: "jog", velocity }, x || y ? "Jogging." : "Jog ended.");
  },
);

const sendScene = (obstacles) => command({ op: "scene", obstacles }, "The scene is changed.");
watchObstacles(byId("scene"), sceneView, model, sendScene);
byId("edit").addEventListener("change", ({ target }) => {
  Object.assign(model, { editing: target.checked, selected: -1, dragged: null });
  byId("tools").hidden = !target.checked;
  document.body.classList.toggle("editing", target.checked);
  say("reply", target.checked ? "Drag an obstacle, or one of its grips. Clicks set no target now." : "Click the picture to send the load there.");
});
byId("add").addEventListener("click", async () => {
  const { scene, samples } = model;
  if (!scene) return;
  const added = newObstacle(scene, sceneView.view, samples.at(-1)?.x[CART] ?? 0);
  if (await sendScene([...scene.obstacles, added])) model.selected = scene.obstacles.length;
});
byId("remove").addEventListener("click", () => {
  sendScene(model.scene.obstacles.toSpliced(model.selected, 1));
  model.selected = -1;
});
follow();
