import { expect, test } from "vitest";
import { cutOff, event, failure, fakeServer, json, ME, type Reply, ROOM, raw, reset, synced } from "./fake-server.ts";
import { connectTo } from "./listener.ts";

const limited = (...events: object[]) => ({ events, limited: true, prev_batch: "p1" });
const levels = (id: string, level: number) =>
  event(id, { type: "m.room.power_levels", state_key: "", content: { users: { [ME]: level } } });

/** Runs a first sync, then the scripted ones until `count` more batches have come. */
async function follow(script: Record<string, Reply[]>, count = 1) {
  const first = synced("s1", { events: [event("$history")] });
  const server = await fakeServer({ ...script, sync: [first, ...(script.sync ?? [])] });
  const bot = await connectTo(server.account);
  await bot.until(() => bot.batches[count]);
  return { server, ...bot };
}

test("each start begins with a sync that does not wait, and hands it over even when empty", async () => {
  const { server, store, batches, stop } = await follow({ sync: [synced("s2")] });
  await stop();
  expect(batches.map(({ catchUp }) => catchUp)).toEqual([true, false]);
  expect(server.asked("sync").slice(0, 2)).toMatchObject([
    { query: { timeout: "0", set_presence: "offline" } },
    { query: { timeout: "30000", set_presence: "offline", since: "s1", filter: "7" } },
  ]);

  const moved = await fakeServer({ sync: [json({ next_batch: "s2" })] });
  const again = await connectTo(moved.account, store);
  expect(await again.until(() => again.batches[0])).toEqual({ rooms: [], invites: [], left: [], catchUp: true });
  expect(moved.asked("sync")[0]?.query).toMatchObject({ timeout: "0", since: "s2" });
});

test("the token does not advance past a batch that was not stored", async () => {
  const server = await fakeServer({ sync: [synced("s1"), synced("s1")] });
  const bot = await connectTo(server.account);
  const sink = () => Promise.reject(new Error("not stored"));
  await expect(bot.homeserver.listen(sink, new AbortController().signal)).rejects.toThrow("not stored");
  await bot.until(() => bot.batches[0]);
  expect(server.asked("sync")[1]?.query.since).toBeUndefined();
});

test("a run of faults gives one warning and loses nothing", async () => {
  const faults = [reset, raw(200, "<html>"), cutOff, json({ errcode: "M_LIMIT_EXCEEDED", retry_after_ms: 1 }, 429)];
  const { server, ...bot } = await follow({ sync: [...faults, synced("s2", { events: [event("$a")] })] });
  expect(bot.bodies()).toEqual(["$a"]);
  expect(bot.batches[1]?.catchUp).toBe(true);
  expect(bot.warnings).toEqual([expect.stringContaining("waiting for it")]);
  const retries = server.asked("sync").slice(1, 6);
  expect(retries.map(({ query }) => query.since)).toEqual(Array(5).fill("s1"));
});

test("a token that the server keeps rejecting is given up, and what follows is history", async () => {
  const rejections = Array(5).fill(failure(400, "M_UNKNOWN"));
  const bot = await follow({ sync: [...rejections, synced("n1", { events: [event("$old")] })] });
  expect(bot.server.asked("sync")[6]?.query.since).toBeUndefined();
  expect(bot.bodies()).toEqual([]);
  expect(bot.warnings[1]).toMatch(/goes on from the present/);
});

test("malformed events and rooms are skipped, and odd extras are forgiven", async () => {
  const events = [
    null,
    event("$a", { content: "text" }),
    event("$b", { sender: 5 }),
    event("$c", { unsigned: { age: "old", transaction_id: "t" } }),
    event("$d", { unsigned: { age: 1234 } }),
  ];
  const rooms = { join: { "!bad": 7, [ROOM]: { timeline: { events } } }, invite: { "!worse": { invite_state: 1 } } };
  const bot = await follow({ sync: [json({ next_batch: "s2", rooms })] });
  expect(bot.events()).toMatchObject([
    { id: "$c", ageMs: 1234, transactionId: "t" },
    { id: "$d", ageMs: 1234 },
  ]);
});

test("a redaction's target is read from either place, and the checked one wins", async () => {
  const type = "m.room.redaction";
  const events = [
    event("$1", { type, redacts: "$a" }),
    event("$2", { type, content: { redacts: "$b" } }),
    event("$3", { type, redacts: "$c", content: { redacts: "$forged" } }),
    event("$4", { content: { redacts: "$d" } }),
  ];
  const bot = await follow({ sync: [synced("s2", { events })] });
  expect(bot.events().map(({ redacts }) => redacts)).toEqual(["$a", "$b", "$c", undefined]);
});

test("the inviter is the sender of the real invitation", async () => {
  const invite = (sender: string) => ({
    type: "m.room.member",
    state_key: ME,
    sender,
    content: { membership: "invite" },
  });
  const rooms = { invite: { "!new": { invite_state: { events: [invite("@owner:test"), invite("@eve:far")] } } } };
  const bot = await follow({ sync: [json({ next_batch: "s2", rooms })] });
  expect(bot.batches[1]?.invites).toEqual([{ roomId: "!new", inviter: "@eve:far" }]);
});

test("a gap is paged in order through faults, empty pages and overlaps", async () => {
  const bot = await follow({
    sync: [synced("s2", limited(event("$d")))],
    messages: [
      json({ chunk: [event("$d"), event("$c")], end: "p2" }),
      json({ chunk: [event("$history")] }),
      raw(502, "<html>"),
      json({ chunk: [], end: "p3" }),
      json({ chunk: [event("$c"), event("$b"), event("$a")], end: "p3" }),
    ],
  });
  expect(bot.bodies()).toEqual(["$a", "$b", "$c", "$d"]);
  const spans = bot.server.asked("messages").map(({ query }) => `${query.to ?? ""}-${query.from}`);
  expect(spans).toEqual(["s1-p1", "-s1", "s1-p2", "s1-p2", "s1-p3"]);
});

test("a change of state in a gap does not overwrite the one that stands", async () => {
  const bot = await follow({
    sync: [synced("s2", limited(event("$a")), [levels("$won", 10)])],
    messages: [json({ chunk: [levels("$lost", 99), levels("$won", 10)] })],
  });
  expect(bot.rooms.levelOf(ROOM, ME)).toBe(10);
});

test.each([
  ["refuses", [failure(403, "M_FORBIDDEN")]],
  ["keeps failing on", Array(5).fill(failure(500, "M_UNKNOWN"))],
])("a gap that the server %s is reported and holds nothing up", async (_, messages) => {
  const bot = await follow({ sync: [synced("s2", limited(event("$a")))], messages });
  expect(bot.bodies()).toEqual(["$a"]);
  expect(bot.warnings.at(-1)).toMatch(/missed events cannot be fetched/);
});
