// Which obstacle is chosen, what it is being changed to, and how changes are sent and undone.
//
// An obstacle is known by its corners, so it stays itself when others come and go. An edit replaces
// one obstacle in the newest scene, and the controller refuses it if that scene is no longer its own.

const SCENE_MS = 2000; // for the scene that an edit has made

/** The controller may put the corners in another order. */
export const identity = (corners) => corners.map((corner) => corner.map((value) => value.toFixed(6)).join()).sort().join(" ");

export class Edits {
  /** The chosen obstacle's corners, or null. */
  chosen = null;
  /** What it would become; or with none chosen, a new obstacle that has not been sent. */
  draft = null;
  isSending = false;
  #done = [];
  #model;
  #command;
  #complain;

  /** `command` sends fields, and gives the reply if they were obeyed. */
  constructor(model, command, complain) {
    [this.#model, this.#command, this.#complain] = [model, command, complain];
  }

  get shown() {
    return this.draft ?? this.chosen;
  }

  get canUndo() {
    return this.#done.length > 0;
  }

  /** Its place in the scene, or -1. */
  indexOf(corners) {
    const wanted = corners && identity(corners);
    return corners ? (this.#model.scene?.obstacles.findIndex((each) => identity(each) === wanted) ?? -1) : -1;
  }

  choose(corners) {
    [this.chosen, this.draft] = [corners ?? null, null];
  }

  /** After the scene has changed. */
  follow() {
    if (this.isSending || !this.chosen || this.indexOf(this.chosen) >= 0) return;
    this.choose(null);
    this.#complain("Someone else has changed or removed the chosen obstacle.");
  }

  /** The chosen obstacle becomes `corners`. Null removes it. */
  async send(corners, obeyed = "The scene is changed.") {
    const before = this.chosen;
    if (await this.#replace(before, corners, obeyed)) this.#done.push([corners, before]);
  }

  async undo() {
    if (this.isSending || !this.canUndo) return;
    const [now, before] = this.#done.at(-1);
    const isGone = now && this.indexOf(now) < 0;
    if ((await this.#replace(now, before, "The change is undone.")) || isGone) this.#done.pop();
  }

  async #replace(old, corners, obeyed) {
    const [model, index] = [this.#model, this.indexOf(old)];
    if (this.isSending || !model.scene || !(old || corners)) return false;
    if (old && index < 0) return void this.#complain("Not sent: someone else has changed or removed that obstacle.");
    const { obstacles } = model.scene;
    const changed = obstacles.toSpliced(old ? index : obstacles.length, old ? 1 : 0, ...(corners ? [corners] : []));
    this.isSending = true;
    const reply = await this.#command({ op: "scene", obstacles: changed, ...model.edition }, obeyed);
    const until = performance.now() + SCENE_MS;
    while (reply && model.edition.if_scene_seq < reply.scene_seq && performance.now() < until) await new Promise(requestAnimationFrame);
    this.isSending = false;
    // A new obstacle that was refused is kept, to be placed again.
    if (reply) this.choose(this.indexOf(corners) < 0 ? null : corners);
    else if (this.chosen) this.draft = null;
    this.follow();
    return Boolean(reply);
  }
}
