import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { openMemoryStore } from "../../src/db/open.ts";
import { SeenEvents } from "../../src/jobs/seen-events.ts";
import { Replays } from "../../src/matrix/crypto/replays.ts";
import { Outbox } from "../../src/matrix/queue/outbox.ts";

function open() {
  const store = openMemoryStore(pino({ level: "silent" }));
  onTestFinished(() => store.close());
  const times = (count, act) => store.transaction(() => Array.from({ length: count }, (_, index) => act(index)));
  return { store, times, rows: (table) => store.get(`SELECT count(*) AS n FROM ${table}`).n };
}

test("a flood pushes out the oldest seen events, but none that is still to be handled, and private ones stay private", () => {
  const { store, times, rows } = open();
  const seen = new SeenEvents(store);
  for (const id of ["$private", "$queued"]) seen.add(id, "@a:test", undefined, 0);
  seen.take("$private", true);
  store.run("INSERT INTO inbox (id, lane, task) VALUES ('$queued', '', '{}')");
  times(62_000, (index) => seen.add(`$${index}`, "@a:test", undefined, index));
  seen.take("$queued", true);
  expect(rows("seen_events")).toBeLessThan(55_000);
  expect([seen.isPrivate("$private"), seen.isPrivate("$queued")]).toEqual([true, true]);
  expect(seen.add("$12000", "@a:test", undefined, 62_000)).toBe(false);
});

test("private events stay private for ever, in bounded space, and others do not become so", () => {
  const { store, times, rows } = open();
  const seen = new SeenEvents(store);
  times(20_000, (index) => {
    seen.add(`$${index}`, "@a:test", undefined, index);
    seen.take(`$${index}`, index % 2 === 0);
  });
  seen.prune(Infinity);
  expect(rows("seen_events")).toBe(0);
  expect(store.get("SELECT 1 FROM private_event_filter WHERE block > 65535 OR length(bits) > 64")).toBeUndefined();
  // The homeserver may deliver an old event again.
  seen.add("$0", "@a:test", undefined, 20_000);
  const restarted = new SeenEvents(store);
  expect(times(20_000, (index) => restarted.isPrivate(`$${index}`) === (index % 2 === 0))).not.toContain(false);
});

test("the stored form of a private event stays readable", () => {
  const { store } = open();
  const bits = Buffer.from(
    "AAAAAAAAAEAAAAAAAAAAgAAAAAAAAAAAAAAABAAAAAAAAAAAAAIAAAAAAAEBAAAAAAAAAAIAAAAAAAAAgAAAAA==",
    "base64",
  );
  store.run("INSERT INTO private_event_filter VALUES (10070, ?)", bits);
  expect(new SeenEvents(store).isPrivate("$secret")).toBe(true);
});

test("a flood pushes out the oldest sent writes, but none that a journal names or that has a keyboard", async () => {
  const { store, times, rows } = open();
  let now = 0;
  const outbox = new Outbox(store, { now: () => ++now });
  store.run("INSERT INTO inbox (seq, id, lane, task) VALUES (1, '$job', '', '{}')");
  store.run(`INSERT INTO journal VALUES (1, 'step', '["t1"]')`);
  store.run("INSERT INTO keyboards VALUES ('k', 'm', '!r', '$3', 0, '{}', '{}', '{}', 0)");
  times(12_500, (index) => outbox.settle({ txnId: `t${index}`, roomId: "!r", type: "m" }, { eventId: `$${index}` }));
  expect(rows("sent")).toBeLessThan(11_000);
  expect(await outbox.eventIdOf("t1")).toBe("$1");
  expect(outbox.sentAs("!r", "$3")?.txnId).toBe("t3");
  expect([outbox.sentAs("!r", "$2"), outbox.sentAs("!r", "$2500")?.txnId]).toEqual([undefined, "t2500"]);
});

/** An event with a Megolm message's layout. Of several indexes, the last is the real one. */
function sealed(id, session_id, ...indexes) {
  const fields = indexes.flatMap((index) => [0x08, 0x80 | (index & 0x7f), index >> 7]);
  const signature = Buffer.alloc(64, `${session_id} ${indexes.at(-1)};`);
  const message = Buffer.concat([Buffer.from([3, ...fields, 0x12, 16]), Buffer.alloc(16 + 8), signature]);
  return { id, content: { session_id, ciphertext: message.toString("base64") } };
}

test("a ciphertext cannot be replayed after it has been forgotten, and its own event can still be read", () => {
  const { store, times, rows } = open();
  const batch = new Replays(store, "new");
  batch.admit(sealed("$first", "old", 200));
  times(10_000, (index) => batch.admit(sealed(`$${index}`, "busy", index)));
  batch.save();
  expect(rows("crypto_seen")).toBe(10_000);
  const admits = (event, events = "new") => new Replays(store, events).admit(event);
  expect(admits(sealed("$again", "old", 200))).toBe(false);
  expect(admits(sealed("$disguised", "old", 999, 200))).toBe(false);
  expect(admits(sealed("$again", "busy", 5), "history")).toBe(false);
  expect(admits(sealed("$next", "old", 201))).toBe(true);
  expect(admits(sealed("$first", "old", 200), "history")).toBe(true);
});
