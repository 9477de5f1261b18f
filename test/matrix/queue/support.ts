import { pino } from "pino";
import { systemClock } from "../../../src/base/clock.ts";
import { openMemoryStore } from "../../../src/db/open.ts";
import { RequestFailure } from "../../../src/matrix/homeserver.ts";
import { Priority } from "../../../src/matrix/queue/fair-order.ts";
import { Outbox } from "../../../src/matrix/queue/outbox.ts";
import { Sender } from "../../../src/matrix/queue/sender.ts";

const log = pino({ level: "silent" });

/** A queue in front of a server that limits writes as Synapse does. `fault` may throw before or after a write lands. */
export function setUp({
  burst = Infinity,
  everyMs = 5000,
  fault = () => {},
  store = openMemoryStore(log),
  isPersonal = false,
} = {}) {
  const outbox = new Outbox(store, systemClock);
  const server = { landed: [], refusals: 0, burst, tokens: burst, at: Date.now() };
  async function send({ txnId }) {
    server.tokens = Math.min(server.burst, server.tokens + (Date.now() - server.at) / everyMs);
    server.at = Date.now();
    if (server.tokens < 0.9999) {
      server.refusals++;
      throw new RequestFailure("throttled", "slow down", { retryAfterMs: Math.ceil((1 - server.tokens) * everyMs) });
    }
    server.tokens--;
    fault(txnId, "before");
    if (!server.landed.includes(txnId)) server.landed.push(txnId);
    fault(txnId, "after");
    return `$${txnId}`;
  }
  const sender = new Sender(store, outbox, { send, userId: "@bot" }, systemClock, log, isPersonal);
  const add = (txnId, more = {}) =>
    outbox.add({
      txnId,
      roomId: "!a",
      origin: "@a",
      priority: Priority.answer,
      type: "m.room.message",
      content: {},
      ...more,
    });
  return { store, outbox, sender, server, add };
}

export const range = (count, prefix = "") => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
