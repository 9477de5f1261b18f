import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { RequestFailure } from "../../../src/matrix/homeserver.ts";
import { Priority } from "../../../src/matrix/queue/fair-order.ts";
import { range, setUp } from "./support.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test("under the default limit every write is sent in order, with few refusals and no idle budget", async () => {
  const { sender, server, add } = setUp({ burst: 10 });
  for (const id of range(70)) add(id);
  sender.start();
  await vi.advanceTimersByTimeAsync(60 * 5000 + 1000);
  expect(server.landed).toEqual(range(70));
  expect(server.refusals).toBeLessThan(15);
  expect(sender.pace.isSlow).toBe(true);
});

test("the pace is forgotten once the limit is lifted", async () => {
  const { sender, server, add } = setUp({ burst: 1 });
  for (const id of range(100)) add(id);
  sender.start();
  await vi.advanceTimersByTimeAsync(30_000);
  Object.assign(server, { burst: Infinity, tokens: Infinity });
  await vi.advanceTimersByTimeAsync(35_000);
  expect(server.landed).toHaveLength(100);
  expect(sender.pace.isSlow).toBe(false);
});

test("after a quiet spell the whole burst is used again", async () => {
  const { sender, server, add } = setUp({ burst: 10 });
  for (const id of range(16)) add(id);
  sender.start();
  await vi.advanceTimersByTimeAsync(120_000);
  for (const id of range(10, "later")) add(id);
  await vi.advanceTimersByTimeAsync(50);
  expect(server.landed).toHaveLength(26);
});

test("answers go first, buttons next and tidying last, and queued edits merge", async () => {
  const { sender, server, add } = setUp();
  add("tidy", { priority: Priority.tidying });
  add("button", { priority: Priority.button });
  add("edit 1", { slot: "edit" });
  add("answer");
  add("edit 2", { slot: "edit" });
  sender.start();
  await vi.advanceTimersByTimeAsync(50);
  expect(server.landed).toEqual(["edit 2", "answer", "button", "tidy"]);
});

test("a flood starves neither other rooms nor other users of its own", async () => {
  const { sender, server, add } = setUp({ burst: 1 });
  for (const id of range(40, "flood")) add(id);
  sender.start();
  await vi.advanceTimersByTimeAsync(12_000);
  add("elsewhere", { roomId: "!b", origin: "@b" });
  add("its button", { roomId: "!b", origin: "@b", priority: Priority.button });
  add("same room", { origin: "@c" });
  await vi.advanceTimersByTimeAsync(15_000);
  expect(server.landed.slice(3)).toEqual(["elsewhere", "same room", "its button"]);
});

test.each(["refused", "server"])("a write that the server keeps failing as %s gives way to the next", async (kind) => {
  const fault = (txnId) => {
    if (txnId === "bad") throw new RequestFailure(kind, "no");
  };
  const { sender, server, outbox, add } = setUp({ fault });
  add("bad");
  add("good");
  const failure = expect(outbox.eventIdOf("bad")).rejects.toThrow("no");
  sender.start();
  await vi.advanceTimersByTimeAsync(120_000);
  await failure;
  expect(server.landed).toEqual(["good"]);
});

test("through any run of passing faults, each write lands once and each room's order holds", async () => {
  const faults = fc.array(fc.constantFrom("none", "before", "after"), { maxLength: 40 });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.constantFrom("!a", "!b", "!c"), { maxLength: 20 }), faults, async (rooms, script) => {
      const left = [...script];
      const fault = (_, moment) => {
        if (left.shift() === moment) throw new RequestFailure("unavailable", "reset");
      };
      const { sender, server, outbox, add } = setUp({ burst: 5, fault });
      const ids = rooms.map((roomId, index) => `${roomId} ${index}`);
      for (const id of ids) add(id, { roomId: id.slice(0, 2) });
      sender.start();
      await vi.advanceTimersByTimeAsync(3_600_000);
      const inRoom = (all, roomId) => all.filter((id) => id.startsWith(roomId));
      for (const roomId of ["!a", "!b", "!c"]) expect(inRoom(server.landed, roomId)).toEqual(inRoom(ids, roomId));
      expect(outbox.backlog.size).toBe(0);
    }),
    { seed: 2, numRuns: 50 },
  );
});
