import { expect, test } from "vitest";
import { systemClock } from "../../src/base/clock.ts";
import { LocalHomeserver } from "../../src/testing/local-homeserver.ts";

test("a reaction stands until it is redacted, or forgotten with the oldest events", () => {
  const server = new LocalHomeserver("@bot:test", systemClock, { events: 4, files: 1, fileBytes: 1 });
  const room = server.createRoom();
  const post = (type, content) => server.post(room, "@ann:test", type, content).id;
  const react = (event_id, key) => post("m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id, key } });
  const keysOn = (id) => server.reactionsTo(id).map(({ key }) => key);
  const [, second] = ["a", "b", "c"].map((key) => react("$one", key));
  post("m.room.redaction", { redacts: second });
  expect(keysOn("$one")).toEqual(["a", "c"]);
  for (const key of ["x", "y"]) react("$two", key);
  expect([keysOn("$one"), keysOn("$two")]).toEqual([["c"], ["x", "y"]]);
  react("$two", "z");
  expect(keysOn("$one")).toEqual([]);
});
