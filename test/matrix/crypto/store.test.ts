import { EncryptionSettings, type OlmMachine, RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeValue, encodeKey, encodeValue, KeyRange } from "../../../src/matrix/crypto/idb/encoding.ts";
import { ObjectStore } from "../../../src/matrix/crypto/idb/object-store.ts";
import { Backend, Transaction } from "../../../src/matrix/crypto/idb/transaction.ts";
import { openKeyStore } from "../../../src/matrix/crypto/key-store.ts";
import { newStore } from "../client/listener.ts";

const SEEDED = { seed: 3, numRuns: 200 };
const ME = "@bot:test";

const newRoomKey = (olm: OlmMachine, room: number) =>
  olm.shareRoomKey(new RoomId(`!${room}:test`), [], new EncryptionSettings());

test("a device keeps its keys in the database, and another device starts afresh", async () => {
  const store = newStore();
  const first = await openKeyStore(store, ME, "ONE");
  await newRoomKey(first.olm, 1);
  const identity = ({ olm }: typeof first) => olm.identityKeys.ed25519.toBase64();

  const again = await openKeyStore(store, ME, "ONE");
  expect(identity(again)).toBe(identity(first));
  expect((await again.olm.roomKeyCounts()).total).toBe(1);
  const other = await openKeyStore(store, ME, "TWO");
  expect(identity(other)).not.toBe(identity(first));
  expect((await other.olm.roomKeyCounts()).total).toBe(0);
});

test("a new room key writes as few rows among many keys as among none", async () => {
  const store = newStore();
  const { olm, save } = await openKeyStore(store, ME, "ONE");
  const written = () => store.get<{ n: number }>("SELECT total_changes() AS n")?.n ?? 0;
  const costs = new Set<number>();
  for (let room = 0; room < 50; room++) {
    const before = written();
    await newRoomKey(olm, room);
    await save();
    costs.add(written() - before);
  }
  expect(Math.min(...costs)).toBeGreaterThan(0);
  expect(Math.max(...costs)).toBeLessThan(10);
});

test("a transaction sees its own writes, and an aborted one leaves none", async () => {
  const backend = new Backend(newStore());
  const open = () => new ObjectStore(new Transaction(backend), "things", { size: "size" });
  const kept = open();
  for (const [key, size] of Object.entries({ a: 10, b: 9, c: -1 })) kept.put({ size }, key);
  const dropped = open();
  dropped.delete("a");
  const inside = dropped.getAllKeys();
  inside.onsuccess = () => dropped.transaction.abort();
  const after = open().index("size").getAllKeys(KeyRange.lowerBound(-1, true));
  await backend.idle;
  expect(inside.result).toEqual(["b", "c"]);
  expect(after.result).toEqual(["b", "a"]);
});

test("encoded keys sort as their numbers do, and values come back as they were", () => {
  const number = fc.double({ noNaN: true });
  const sortsAlike = (a: number, b: number) => String(encodeKey([a, "z"])) < String(encodeKey([b, "a"])) === a < b;
  fc.assert(fc.property(number, number, sortsAlike), SEEDED);
  for (const value of [{ a: [1, "v8:", null] }, "v8:", new Map([["a", 1n]]), { bytes: Uint8Array.of(1) }]) {
    expect(decodeValue(encodeValue(value))).toEqual(value);
  }
});
