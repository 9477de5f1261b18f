import Database from "better-sqlite3";
import { expect, test } from "vitest";
import { migrations } from "../../../src/db/migrations/index.ts";
import { Store } from "../../../src/db/store.ts";
import { Dialogs } from "../../../src/features/dialogs/dialogs.ts";
import { SqliteEngine } from "../../../src/features/storage/engines/sqlite.ts";
import { Storage } from "../../../src/features/storage/storage.ts";
import { Values } from "../../../src/features/storage/values.ts";
import { log } from "./engines/support.ts";

test("values and dialogs from before storage engines are kept, and metered once", async () => {
  const db = new Database(":memory:");
  db.exec(migrations.slice(0, 6).join(";"));
  db.exec(`INSERT INTO module_data VALUES ('m', 'k', '1'), ('m', 'v:k', '2');
    INSERT INTO dialogs VALUES ('!r', '@u', 'm', 'A:b', '{"n":1}', '[]', NULL, 5), ('!r', '@u', 'old', 'C:d', '{}', '[]', 2, 1)`);
  db.exec(migrations[6]);
  const [store, clock] = [new Store(db, log), { now: () => 10 }];
  const storage = new Storage(new SqliteEngine(store), { store });
  const values = new Values(storage, undefined, clock);
  expect(await values.keys("m", "")).toEqual(["k", "v:k"]);
  expect([await values.get("m", "k"), await values.get("m", "v:k")]).toEqual([1, 2]);
  const dialog = await new Dialogs(storage, undefined, clock).active({ roomId: "!r", sender: "@u" });
  expect(dialog).toMatchObject({ module: "m", state: "A:b", data: { n: 1 }, expiresAt: null });
  expect(store.get("SELECT bytes FROM module_usage WHERE module = 'm'")).toEqual(
    store.get("SELECT sum(length(key || value)) AS bytes FROM module_data WHERE module = 'm'"),
  );
});
