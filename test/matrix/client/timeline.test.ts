import fc from "fast-check";
import { expect, test } from "vitest";
import { parseEvents } from "../../../src/matrix/client/events.ts";
import { splitHistory } from "../../../src/matrix/client/timeline.ts";
import { event, ME, ROOM } from "./fake-server.ts";

const SEED = { seed: 20_240_101, numRuns: 300 };

const member = (id: string, membership: string, previous?: string, more = {}) =>
  event(id, {
    type: "m.room.member",
    state_key: ME,
    content: { membership },
    unsigned: previous && { prev_content: { membership: previous } },
    ...more,
  });

test("wherever a sync cuts a room's story, exactly what follows the last join runs and the state ends right", () => {
  const steps = fc.array(fc.constantFrom("say", "topic", "rename", "rejoin"), { maxLength: 20 });
  fc.assert(
    fc.property(steps, fc.nat(), fc.boolean(), (story, cutAt, wasJoined) => {
      const raw: object[] = wasJoined ? [] : [event("$before"), member("$join", "join")];
      let expected: string[] = [];
      for (const [index, step] of story.entries()) {
        const id = `$${index}`;
        if (step === "say") raw.push(event(id));
        if (step === "topic") raw.push(event(id, { type: "m.room.topic", state_key: "" }));
        if (step === "rename") raw.push(member(id, "join", "join"));
        if (step === "rejoin")
          raw.push(member(`${id}a`, "leave", "join"), event(`${id}b`), member(id, "join", "leave"));
        expected = step === "rejoin" ? [] : [...expected, id];
      }
      const all = parseEvents(ROOM, raw);
      const cut = cutAt % (all.length + 1);
      const [gap, timeline] = [all.slice(0, cut), all.slice(cut)];
      const state = ["m.room.topic", "m.room.member"].flatMap(
        (type) => gap.findLast((r) => r.event.type === type) ?? [],
      );

      const update = splitHistory({ roomId: ROOM, gap, state, timeline }, { userId: ME, wasJoined });
      expect(update.events.map(({ id }) => id)).toEqual(expected);
      const topic = [...update.state, ...update.events].findLast(({ type }) => type === "m.room.topic");
      expect(topic).toEqual(all.findLast((r) => r.event.type === "m.room.topic")?.event);
    }),
    SEED,
  );
});

test("a new room whose join is only in its state is parted by the time of the join", () => {
  const timeline = parseEvents(ROOM, [event("$old", { origin_server_ts: 4 }), event("$new", { origin_server_ts: 6 })]);
  const state = parseEvents(ROOM, [member("$join", "join", "invite", { origin_server_ts: 5 })]);
  const viewer = { userId: ME, wasJoined: false };
  expect(splitHistory({ roomId: ROOM, gap: [], state, timeline }, viewer).events).toMatchObject([{ id: "$new" }]);
  expect(splitHistory({ roomId: ROOM, gap: [], state: [], timeline }, viewer).events).toEqual([]);
});

test("a re-join in a gap ends history even when the state shows a later change of name", () => {
  const gap = parseEvents(ROOM, [event("$old"), member("$join", "join", "leave"), event("$new")]);
  const state = parseEvents(ROOM, [member("$renamed", "join", "join")]);
  const update = splitHistory({ roomId: ROOM, gap, state, timeline: [] }, { userId: ME, wasJoined: true });
  expect(update.events).toMatchObject([{ id: "$new" }]);
});

test("junk in any field of an event never throws, and never costs its neighbour", () => {
  const field = fc.constantFrom("event_id", "type", "sender", "content", "state_key", "redacts", "unsigned");
  fc.assert(
    fc.property(field, fc.jsonValue(), (name, junk) => {
      const parsed = parseEvents(ROOM, [junk, event("$odd", { [name]: junk }), event("$good")]);
      expect(parsed.at(-1)?.event.id).toBe("$good");
      for (const { event } of parsed) expect(event.content).toBeTypeOf("object");
    }),
    SEED,
  );
});
