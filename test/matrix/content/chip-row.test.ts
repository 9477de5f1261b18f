import fc from "fast-check";
import { createClient, MatrixEvent, Relations, Room } from "matrix-js-sdk";
import { expect, it } from "vitest";
import { ChipRow, chipsBeforeFold } from "../../../src/matrix/content/chip-row.ts";

it("orders chips as matrix-js-sdk does, after every reaction and redaction", async () => {
  // The client is never started, and makes no request.
  const client = createClient({ baseUrl: "http://127.0.0.1" });
  const room = new Room("!room:test", client, "@me:test");
  // A tap adds its sender's reaction or redacts it. With few senders, counts often tie and often fall to nothing.
  const tap = fc.record({
    sender: fc.constantFrom("@bot:test", "@a:test", "@b:test"),
    key: fc.constantFrom(..."abcde"),
  });
  const property = fc.asyncProperty(fc.array(tap, { maxLength: 80, size: "max" }), async (taps) => {
    const row = new ChipRow();
    const relations = new Relations("m.annotation", "m.reaction", client);
    for (const [index, { sender, key }] of taps.entries()) {
      const common = { event_id: `$${index}`, room_id: room.roomId, sender };
      const own = relations.getRelations().find((e) => e.getSender() === sender && e.getRelation().key === key);
      if (own) {
        own.makeRedacted(new MatrixEvent({ ...common, type: "m.room.redaction", redacts: own.getId() }), room);
        row.remove(key);
      } else {
        const content = { "m.relates_to": { rel_type: "m.annotation", event_id: "$message", key } };
        await relations.addEvent(new MatrixEvent({ ...common, type: "m.reaction", content }));
        row.add(key);
      }
      // The library keeps a key whose reactions are all gone, and clients skip it.
      const drawn = relations.getSortedAnnotationsByKey().filter(([, events]) => events.size > 0);
      expect(row.keys).toEqual(drawn.map(([each]) => each));
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 300 });
});

it("folds a row to eight chips once it has ten", () => {
  expect([0, 8, 9, 10, 30].map(chipsBeforeFold)).toEqual([0, 8, 9, 8, 8]);
});
