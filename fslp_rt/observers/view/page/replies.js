// The line under the Stop button: what became of the last command, for as long as that is true.

import { say } from "./readings.js";

const LASTS_MS = { "": 5000, busy: 10000, warn: 10000, bad: 10000 };

/** `otherwise` gives the text and the tone for when there is no reply to show. */
export function replyLine(otherwise) {
  let [reply, pinned] = [null, null];

  function show() {
    if (reply && (performance.now() > reply.until || !reply.holds())) {
      reply.ended();
      reply = null;
    }
    if (pinned && !pinned.holds()) pinned = null;
    const { text, tone } = pinned ?? reply ?? otherwise();
    say("reply", text, tone);
  }

  return {
    show,
    /** It goes after a while, or once it no longer `holds`. */
    tell(text, tone = "", { holds = () => true, ended = () => {} } = {}) {
      reply = text ? { text, tone, holds, ended, until: performance.now() + LASTS_MS[tone] } : null;
      show();
    },
    /** It stays, in front of any other, for as long as it `holds`. */
    pin(text, tone, holds) {
      pinned = { text, tone, holds };
      show();
    },
  };
}
