import { expect, it } from "vitest";
import { systemClock } from "../../../src/base/clock.ts";
import { LocalHomeserver } from "../../../src/testing/local-homeserver.ts";

it("a homeserver with a capacity forgets its oldest events and files", async () => {
  const server = new LocalHomeserver("@bot:test", systemClock, { events: 2, files: 2, fileBytes: 10 });
  const roomId = server.createRoom();
  const [first] = ["a", "b", "c"].map((body) => server.post(roomId, "@you:test", "m.room.message", { body }));
  expect(server.events.map(({ content }) => content.body)).toEqual(["b", "c"]);
  expect(await server.getEvent(roomId, first.id)).toBeUndefined();

  const keptAfter = async (name, size) => {
    await server.upload(roomId, { name, mimeType: "text/plain", bytes: new Uint8Array(size) });
    return [...server.files.values()].map((file) => file.name).join("");
  };
  await keptAfter("a", 1);
  expect(await keptAfter("b", 1)).toBe("ab");
  expect(await keptAfter("c", 1)).toBe("bc");
  expect(await keptAfter("d", 10)).toBe("d");
});
