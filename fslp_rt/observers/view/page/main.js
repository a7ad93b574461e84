// Fetches the news, draws it, and sends commands.

import { addCharts } from "./charts.js";
import { say, showReadings } from "./readings.js";
import { SceneView } from "./scene.js";
import { readNumber, watchPicture } from "./target.js";

const FRAME_MS = 40;
const CHART_MS = 110;
const RETRY_MS = 500;
const PATIENCE_MS = 4000;

const byId = (id) => document.getElementById(id);
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
const nextFrame = () => new Promise(requestAnimationFrame);

const model = { epoch: "", count: 0, samples: [], scene: null, status: null, plan: null, refused: null, proposed: null };
const sceneView = new SceneView(byId("scene"));
const drawCharts = addCharts(byId("charts"), byId("chart"));
const drawn = { scene: "", charts: "", chartsAt: -Infinity };
let commandsSent = 0;

async function ask(path, options = {}) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  return response.json();
}

async function fetchNews() {
  const news = await ask(`news?epoch=${model.epoch}&after=${model.count}`);
  const samples = [...(news.epoch === model.epoch ? model.samples : []), ...news.samples];
  Object.assign(model, news);
  model.samples = samples.filter((sample) => sample.t >= samples.at(-1).t - model.window);
}

/** The browser may share its cores with the controller, so nothing is drawn twice. */
function draw() {
  const whole = byId("whole").checked;
  const { reachable, connected, epoch, refused, proposed, status } = model;
  const content = [reachable, connected, epoch, status?.uptime, refused, proposed, whole, innerWidth, innerHeight].join();
  if (content !== drawn.scene) {
    drawn.scene = content;
    document.body.classList.toggle("read-only", Boolean(model.read_only));
    byId("read-only").hidden = !model.read_only;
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

async function command(fields, obeyed, line = "reply") {
  const number = ++commandsSent;
  withdrawProposal();
  model.refused = null;
  say(line, "Sending…");
  const headers = { "Content-Type": "application/json" };
  const reply = await ask("command", { method: "POST", headers, body: JSON.stringify(fields) })
    .catch(() => ({ error: "fslp-rt view does not answer" }));
  if (number !== commandsSent) return;
  if (reply.ok && (reply.link ?? "live") !== "live") return say("reply", `${obeyed} It waits until a plant is heard.`, "warn");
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

const placeAt = (event) => (model.read_only ? null : sceneView.placeAt(event));
const withdrawProposal = watchPicture(byId("scene"), placeAt, { propose, move });
byId("move").addEventListener("submit", (event) => {
  event.preventDefault();
  const unread = ["x", "y"].find((name) => !Number.isFinite(readNumber(byId(name).value)));
  if (unread) return say("reply", `Not sent: ${unread} must be one number, in metres, such as 3.5.`, "bad");
  move([readNumber(byId("x").value), readNumber(byId("y").value)]);
});
byId("stop").addEventListener("click", () => command({ op: "stop" }, "Stop accepted."));
byId("reset").addEventListener("click", () =>
  command({ op: "reset" }, "The trip is cleared. The crane stands until you set a target.", "reset-reply"));
follow();
