import { expect, it } from "vitest";
import { systemClock } from "../../src/base/clock.ts";
import { chipsByMessage } from "../../src/testing/chips.ts";
import { LocalHomeserver } from "../../src/testing/local-homeserver.ts";
import { BOT, GUEST } from "../../src/testing/users.ts";

it("counts a tap off once when both its sender and the bot redact it", () => {
  const server = new LocalHomeserver(BOT, systemClock);
  const room = server.createRoom({ [BOT]: 50 });
  const react = (sender, key) =>
    server.post(room, sender, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: "$asked", key } });
  react(BOT, "✅");
  react(BOT, "❌");
  const tap = react(GUEST, "❌");
  for (const sender of [GUEST, BOT]) server.post(room, sender, "m.room.redaction", { redacts: tap.id });
  expect(chipsByMessage(server.events).get("$asked")).toEqual([
    { key: "❌", senders: [BOT] },
    { key: "✅", senders: [BOT] },
  ]);
});
