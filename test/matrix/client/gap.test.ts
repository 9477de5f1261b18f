import { expect, test } from "vitest";
import { event, fakeServer, json, type Reply, synced } from "./fake-server.ts";
import { connectTo } from "./listener.ts";

// The server counts the events of all rooms, and this room's have the even numbers.
const COUNTERS = Array.from({ length: 500 }, (_, index) => 2 * index + 2);
const eventAt = (counter: number) => event(`$${counter}`);

/** `/messages` as the Conduit family answers it: `to` ends a page only if an event has exactly that counter. */
const conduitPage: Reply = (response) => {
  const { from, to, limit } = Object.fromEntries(new URL(response.req.url, "http://fake").searchParams);
  const older = COUNTERS.filter((counter) => counter < Number(from)).reverse();
  const stop = older.indexOf(Number(to));
  const page = (stop < 0 ? older : older.slice(0, stop)).slice(0, Number(limit));
  json({ chunk: page.map(eventAt), end: page.at(-1)?.toString() })(response);
};

test.each([
  ["between two events", 991],
  ["on an event", 990],
  ["several pages back", 501],
  ["at the edge of a page", 799],
  ["just before the timeline", 999],
])("on the Conduit family a gap ends at a sync token that is %s", async (_, since) => {
  const server = await fakeServer({
    sync: [synced(`${since}`), synced("1001", { events: [eventAt(1000)], limited: true, prev_batch: "1000" })],
    messages: Array(10).fill(conduitPage),
  });
  const bot = await connectTo(server.account);
  await bot.until(() => bot.batches[1]);
  expect(bot.bodies()).toEqual(COUNTERS.filter((counter) => counter > since).map((counter) => `$${counter}`));
  expect(server.asked("messages").length).toBeLessThanOrEqual(4);
});
