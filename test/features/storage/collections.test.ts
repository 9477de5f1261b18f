import { expect, test } from "vitest";
import { deferred } from "../../../src/base/async.ts";
import { memoryEngine } from "../../../src/features/storage/engines/memory.ts";
import { SqliteEngine } from "../../../src/features/storage/engines/sqlite.ts";
import { intercepted, openStorage } from "./engines/support.ts";

const people = (from, count) =>
  Array.from({ length: count }, (_, at) => ({ n: from + at, tags: [`t${from + at}`], kind: "person" }));

test("an indexed lookup reads as much among 100,000 documents as among 1,000, and a scan lets the bot run", async () => {
  let read = 0;
  const { collection } = openStorage((store) =>
    intercepted(new SqliteEngine(store), (name, call) => {
      const result = call();
      if (name !== "commit") read += Math.max(1, result.length);
      return result;
    }),
  );
  const ask = collection("people", ["n", "tags"]);
  const filters = [{ n: 500 }, { n: { $in: [1, 2, 3] } }, { n: { $gte: 10, $lt: 20 } }, { n: { $gt: 5 }, tags: "t7" }];
  async function costs() {
    const all = [];
    for (const filter of filters) {
      read = 0;
      all.push({ found: (await ask("find", { filter })).length, read });
    }
    return all;
  }
  await ask("insert", { documents: people(0, 1000) });
  const small = await costs();
  expect(small.map(({ found }) => found)).toEqual([1, 3, 10, 1]);
  for (let from = 1000; from < 100_000; from += 1000) await ask("insert", { documents: people(from, 1000) });
  expect(await costs()).toEqual(small);

  let turns = 0;
  const ticking = setInterval(() => turns++, 0);
  expect(await ask("count", { filter: { kind: "person" } })).toBe(100_000);
  clearInterval(ticking);
  expect(turns).toBeGreaterThan(1);
}, 120_000);

test("a write to many documents is saved in small commits, between which the bot runs", async () => {
  const commits = [];
  let turn = 0;
  const { collection } = openStorage(() =>
    intercepted(memoryEngine(), (name, call, [, writes]) => {
      if (name === "commit") {
        commits.push({ turn, rows: writes.length });
        setImmediate(() => turn++);
      }
      return call();
    }),
  );
  const ask = collection("people", ["n"]);
  await ask("insert", { documents: people(0, 3000) });
  commits.length = 0;
  await ask("update", { update: { $inc: { n: 1 } }, many: true });
  expect(Math.max(...commits.map(({ rows }) => rows))).toBeLessThan(1100);
  expect(new Set(commits.map((commit) => commit.turn)).size).toBeGreaterThan(8);
});

test.each([1, 2, 4, 6])(
  "a large write that a crash stops after commit %i is seen whole, and made once",
  async (last) => {
    const shared = memoryEngine();
    const next = openStorage(() => shared).collection("people", ["n"]);
    await next("insert", { documents: people(0, 1500) });
    const crashed = deferred();
    let commits = 0;
    const dying = openStorage(() =>
      intercepted(shared, (name, call) => {
        const result = call();
        return name === "commit" && ++commits === last ? new Promise(() => crashed.resolve()) : result;
      }),
    );
    const request = { update: { $inc: { n: 10_000 } }, many: true };
    void dying.collection("people")("update", request, await dying.attempt());
    await crashed.promise;
    const moved = () => next("count", { filter: { n: { $gte: 10_000, $lt: 20_000 } } });
    expect(await moved()).toBe(1500);
    expect(await next("update", request, await dying.attempt())).toEqual({ matched: 1500, modified: 1500 });
    expect(await moved()).toBe(1500);
  },
);

test("indexes are built over old documents and dropped when no longer declared", async () => {
  const { collection, quota } = openStorage(memoryEngine);
  await collection("c")("insert", { documents: people(0, 600) });
  const bare = quota.usedBy("m");
  const unique = collection("c", [{ field: "n", unique: true }]);
  await expect(unique("insert", { documents: [{ n: 599 }] })).rejects.toThrow('the same "n"');
  expect(await unique("update", { update: { $inc: { n: 1 } }, many: true })).toEqual({ matched: 600, modified: 600 });
  await unique("update", { update: { $inc: { n: -1 } }, many: true });
  await expect(collection("c", [{ field: "kind", unique: true }])("count")).rejects.toThrow('the same "kind"');
  expect(await collection("c", [])("count")).toBe(600);
  expect(quota.usedBy("m")).toBe(bare);
});

test("upserts, replacements, list operators and projections follow MongoDB", async () => {
  const ask = openStorage(memoryEngine).collection("c", ["items.name"]);
  const update = (given) =>
    ask("update", { filter: { _id: "a", "at.room": 1 }, update: given, many: false, upsert: true });
  const order = (name) => ({ $push: { items: { name } }, $inc: { n: 1 }, $setOnInsert: { first: name } });
  expect(await update(order("soup"))).toEqual({ matched: 0, modified: 0, upsertedId: "a" });
  await update(order("tea"));
  await update({ $pull: { items: { name: "soup" } }, $addToSet: { tags: { $each: [1, 1, 2] } }, $rename: { n: "m" } });
  expect(await ask("find", { filter: { "items.name": "tea" } })).toEqual([
    { _id: "a", at: { room: 1 }, items: [{ name: "tea" }], first: "soup", tags: [1, 2], m: 2 },
  ]);
  expect(await ask("find", { projection: { "at.room": 1 } })).toEqual([{ _id: "a", at: { room: 1 } }]);
  for (const _id of ["a", "b"]) await ask("replace", { filter: { _id }, document: { x: 1 }, upsert: true });
  expect(await ask("delete", { filter: { x: 1 }, many: false })).toBe(1);
  expect(await ask("find")).toEqual([{ _id: "b", x: 1 }]);
});

test("patterns, code, prototypes and endless work are refused, and nothing changes", async () => {
  const ask = openStorage(memoryEngine).collection("c");
  const document = { _id: "a", name: "x", tags: [], long: Array(100_000).fill(0) };
  await ask("insert", { documents: [document] });
  const pattern = { $regex: "x" };
  const filters = [
    ...[{ name: pattern }, { $where: "1" }, { $expr: {} }, { $or: [{ name: { $not: pattern } }] }],
    ...[
      { tags: { $elemMatch: pattern } },
      { tags: { $all: [{ $elemMatch: pattern }] } },
      JSON.parse('{"__proto__":1}'),
    ],
    { long: { $elemMatch: { $in: Array.from({ length: 10_000 }, (_, n) => n + 1) } } },
  ];
  for (const filter of filters) await expect(ask("delete", { filter, many: true })).rejects.toThrow(/cannot|too long/);
  const paths = ["__proto__.x", "constructor.prototype.x", "tags.push.x.y", "name.trim.x.y", "tags.999999999", "_id"];
  const updates = [...paths.map((path) => ({ $set: { [path]: 1 } })), { $rename: { name: "tags.push.x.y" } }];
  for (const update of [...updates, { $pull: { tags: pattern } }, { name: "y" }, { $inc: { name: 1 } }])
    await expect(ask("update", { update, many: true })).rejects.toThrow(/cannot|needs a number/);
  expect([{}.x, [].push.x, "".trim.x]).toEqual([undefined, undefined, undefined]);
  expect(await ask("find")).toEqual([document]);
});
