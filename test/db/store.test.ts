import { pino } from "pino";
import { expect, test } from "vitest";
import { openMemoryStore } from "../../src/db/open.ts";

function setUp() {
  const store = openMemoryStore(pino({ level: "silent" }));
  const append = (word) => store.setSetting("words", [...(store.setting("words") ?? []), word]);
  return { store, append };
}

test("writes of one turn are committed together, in order, and each gets its own result", async () => {
  const { store, append } = setUp();
  const seen = [];
  const write = (word) =>
    store.soon(() => {
      append(word);
      store.afterCommit(() => seen.push(store.setting("words")));
      return word;
    });
  expect(await Promise.all([write("a"), write("b")])).toEqual(["a", "b"]);
  expect(seen).toEqual([
    ["a", "b"],
    ["a", "b"],
  ]);
});

test("a waiting write comes before a later transaction, and before closing", async () => {
  const { store, append } = setUp();
  void store.soon(() => append("first"));
  await store.durably(() => append("second"));
  const last = store.soon(() => store.setting("words"));
  store.close();
  expect(await last).toEqual(["first", "second"]);
});

test("a write that fails leaves no trace, and those beside it take effect once", async () => {
  const { store, append } = setUp();
  const failing = () => {
    append("bad");
    throw new Error("no");
  };
  const ends = await Promise.allSettled(
    [() => append("a"), failing, () => append("b")].map((work) => store.soon(work)),
  );
  expect(ends.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
  expect(store.setting("words")).toEqual(["a", "b"]);
});

test("a write that is committed is not made again because an effect fails", async () => {
  const { store, append } = setUp();
  const writing = store.soon(() => {
    append("a");
    store.afterCommit(() => {
      throw new Error("no");
    });
  });
  await expect(writing).rejects.toThrow("no");
  expect(store.setting("words")).toEqual(["a"]);
});

test("what is remembered of a settled table lasts until a write to one, or a rollback", () => {
  const { store } = setUp();
  let reads = 0;
  const roles = () => store.remember("roles", "all", () => ++reads && store.all("SELECT role FROM roles").length);
  const add = (role) => store.run("INSERT INTO roles (role, user_id) VALUES (?, '@a:test')", role);
  expect([roles(), store.setSetting("other", 1), roles(), reads]).toEqual([0, undefined, 0, 1]);
  add("first");
  expect(roles()).toBe(1);
  const failing = () => {
    add("second");
    throw new Error(`saw ${roles()}`);
  };
  expect(() => store.transaction(failing)).toThrow("saw 2");
  expect(roles()).toBe(1);
});
