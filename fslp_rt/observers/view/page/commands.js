// Sends commands so that none can take effect after a Stop that was given later.

// Each brings the crane to rest, and the controller counts it as a stop.
export const STOPS = ["stop", "pause", "park"];

/** `post` delivers a command and gives its reply. `status` gives the controller's newest status. */
export function orderedCommands(post, status) {
  let lastReply = {};
  let lastStop = Promise.resolve();
  let stopsPressed = 0;

  // The controller refuses a command whose count of stops is not its own, however long the
  // command was held up, and whoever gave the stop. A reply may be newer than the status.
  function conditions() {
    const { session = lastReply.session, stop_seq = 0 } = status() ?? {};
    const replied = lastReply.session === session ? lastReply.stop_seq : 0;
    return { if_session: session, if_stop_seq: Math.max(stop_seq, replied ?? 0) };
  }

  async function stop(fields) {
    const reply = await post(fields);
    if (reply.ok) lastReply = reply;
    return reply;
  }

  return async (fields) => {
    if (STOPS.includes(fields.op)) {
      stopsPressed += 1;
      return (lastStop = stop(fields));
    }
    // A command that follows a Stop must not overtake it either.
    const pressed = stopsPressed;
    await lastStop;
    if (pressed !== stopsPressed) return { error: "Stop was pressed before it was sent" };
    return post({ ...conditions(), ...fields });
  };
}
