import { expect, onTestFinished, test, vi } from "vitest";
import { exchange, openConnections } from "../../../src/matrix/client/transport.ts";
import { cutOff, event, failure, fakeServer, hang, json, ME, type Reply, ROOM, raw, reset } from "./fake-server.ts";
import { connectTo } from "./listener.ts";

const hello = { txnId: "t/1", roomId: ROOM, type: "m.room.message", content: { body: "hello" } };
const annotation = (key: string) => ({ "m.relates_to": { rel_type: "m.annotation", event_id: "$target", key } });
const thumbsUp = { ...hello, type: "m.reaction", content: annotation("👍") };

async function inRoom(script: Record<string, Reply[]>) {
  const server = await fakeServer(script);
  const bot = await connectTo({ ...server.account, encryption: false });
  bot.rooms.update({ roomId: ROOM, state: [], events: [] });
  return { server, ...bot };
}

test.each([
  ["a reset", reset, "unavailable"],
  ["a body that breaks off", cutOff, "unavailable"],
  ["cut-off JSON", raw(200, '{"event_id":"$a'), "unavailable"],
  ["JSON without an id", json({}), "unavailable"],
  ["JSON null", json(null), "unavailable"],
  ["a redirect", raw(302, "", { location: "/elsewhere" }), "unavailable"],
  ...[200, 400, 403, 404, 500, 502].map((status) => [`HTML with ${status}`, raw(status, "<html>"), "unavailable"]),
  ["a gateway's own JSON", json({ message: "no route" }, 404), "unavailable"],
  ["503", failure(503, "M_UNKNOWN"), "unavailable"],
  ["an invalid token", failure(401, "M_UNKNOWN_TOKEN"), "unavailable"],
  ["the homeserver's 500", failure(500, "M_UNKNOWN"), "server"],
  ["the homeserver's 403", failure(403, "M_FORBIDDEN"), "refused"],
  ["a proxy's size limit", raw(413, "<html>"), "refused"],
] as [string, Reply, string][])("a write that meets %s fails once, and says how", async (_, reply, kind) => {
  const { homeserver, server } = await inRoom({ send: [reply] });
  await expect(homeserver.send(hello)).rejects.toMatchObject({ name: "RequestFailure", kind });
  expect(server.asked("send")).toHaveLength(1);
});

const dated = { date: "Mon, 01 Jan 2024 00:00:00 GMT", "retry-after": "Mon, 01 Jan 2024 00:00:09 GMT" };
test.each([
  ["the body", json({ errcode: "M_LIMIT_EXCEEDED", retry_after_ms: 1234 }, 429), 1234],
  ["the header", raw(429, "<html>", { "retry-after": "7" }), 7000],
  ["the longer of both", json({ errcode: "M_LIMIT_EXCEEDED", retry_after_ms: 10 }, 429, { "retry-after": "2" }), 2000],
  [
    "the body, if the header only rounds it up",
    json({ errcode: "M_LIMIT_EXCEEDED", retry_after_ms: 10 }, 429, { "retry-after": "1" }),
    10,
  ],
  ["a date, by the server's clock", raw(429, "", dated), 9000],
  ["a default", raw(429, "", { "retry-after": "soon" }), 2000],
])("a rate limit takes its wait from %s", async (_, reply, retryAfterMs) => {
  const { homeserver } = await inRoom({ send: [reply] });
  await expect(homeserver.send(hello)).rejects.toMatchObject({ kind: "throttled", details: { retryAfterMs } });
});

test.each([
  ["silence", hang, { timeoutMs: 50 }, /no answer/],
  ["silence in the middle", (response) => response.write("{"), { timeoutMs: 50 }, /no answer/],
  ["an oversized answer", (response) => response.write("x".repeat(2000)), { maxBytes: 1000 }, /larger than/],
] as [string, Reply, object, RegExp][])("%s ends a request", async (_, reply, bounds, message) => {
  const server = await fakeServer({ slow: [reply] });
  const lifetime = new AbortController();
  onTestFinished(() => lifetime.abort());
  const request = exchange(openConnections(lifetime.signal), {
    method: "GET",
    url: new URL("/slow", server.url),
    ...bounds,
  });
  await expect(request).rejects.toMatchObject({ kind: "unavailable", message: expect.stringMatching(message) });
});

test("stopping ends a write that is under way", async () => {
  const { homeserver, server, stop } = await inRoom({ send: [hang] });
  const outcome = homeserver.send(hello).catch((error) => error);
  await vi.waitUntil(() => server.asked("send").length, { timeout: 10_000 });
  await stop();
  expect(await outcome).toMatchObject({ kind: "unavailable", message: expect.not.stringContaining("no answer") });
});

test("ids stay inside their segment of the path", async () => {
  const { homeserver, server } = await inRoom({ redact: [json({ event_id: "$r" })] });
  const redaction = (redacts: string) => ({ ...hello, type: "m.room.redaction", content: { redacts, reason: "why" } });
  await homeserver.send(redaction("$a/b?c"));
  await expect(homeserver.send(redaction(".."))).rejects.toMatchObject({ kind: "refused" });
  expect(server.asked("redact")).toMatchObject([
    { path: "/_matrix/client/v3/rooms/!room%3Atest/redact/%24a%2Fb%3Fc/t%2F1", body: '{"reason":"why"}' },
  ]);
});

test("a duplicate reaction is found on a later page, and is worth retrying once it has gone", async () => {
  const duplicate = failure(400, "M_DUPLICATE_ANNOTATION");
  const others = [event("$a", { content: annotation("👍") }), event("$b", { sender: ME, content: annotation("👎") })];
  const { homeserver, server } = await inRoom({
    send: [duplicate, duplicate],
    relations: [
      json({ chunk: others, next_batch: "more" }),
      json({ chunk: [event("$mine", { sender: ME, content: annotation("👍") })] }),
      json({ chunk: others }),
    ],
  });
  expect(await homeserver.send(thumbsUp)).toBe("$mine");
  expect(server.asked("relations")[1]?.query.from).toBe("more");
  await expect(homeserver.send(thumbsUp)).rejects.toMatchObject({ kind: "unavailable" });
});

test("without encryption, an encrypted room takes reactions and no messages", async () => {
  const { homeserver, rooms } = await inRoom({ send: [json({ event_id: "$r" })] });
  const encryption = { id: "$e", roomId: ROOM, type: "m.room.encryption", sender: ME, stateKey: "", content: {} };
  rooms.update({ roomId: ROOM, state: [{ ...encryption, timestamp: 1, ageMs: 0 }], events: [] });
  await expect(homeserver.send(hello)).rejects.toMatchObject({ kind: "refused" });
  expect(await homeserver.send(thumbsUp)).toBe("$r");
});

test("an event is missing only when the homeserver says so", async () => {
  const { homeserver } = await inRoom({
    event: [failure(404, "M_NOT_FOUND"), json(event("$a", { room_id: "!other" })), raw(404, "<html>")],
  });
  expect(await homeserver.getEvent(ROOM, "$a")).toBeUndefined();
  expect(await homeserver.getEvent(ROOM, "$a")).toBeUndefined();
  await expect(homeserver.getEvent(ROOM, "$a")).rejects.toMatchObject({ kind: "unavailable" });
});

test("a join that the room's servers fail is not taken for an outage", async () => {
  const { homeserver } = await inRoom({ join: [failure(502, "M_UNKNOWN"), raw(502, "<html>")] });
  await expect(homeserver.join(ROOM, ["far.test"])).rejects.toMatchObject({ kind: "server" });
  await expect(homeserver.join(ROOM, ["far.test"])).rejects.toMatchObject({ kind: "unavailable" });
});
