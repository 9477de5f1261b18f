// Moving a device, with its keys, to another data folder.
import type { Dispatcher } from "undici";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import type { Store } from "../../db/store.ts";
import { takeOver } from "./devices.ts";
import { seal, TOO_NEW, unseal } from "./seal.ts";
import {
  checkAccount,
  emptyTables,
  type Folder,
  keyTables,
  liveSession,
  SYNC_KEY,
  sessionSchema,
  storable,
} from "./session.ts";

const blob = z.object({ base64: z.string() }).transform(({ base64 }) => Buffer.from(base64, "base64"));
const table = z.object({
  name: z.string(),
  columns: z.array(z.string()),
  rows: z.array(z.array(z.union([z.string(), z.number(), z.null(), blob]))),
});
const parcelSchema = z.object({ session: sessionSchema, sync: z.unknown().optional(), tables: z.array(table) });

/** An exported session, decrypted. */
type Parcel = z.output<typeof parcelSchema>;

export async function exportSession(folder: Folder, passphrase: string): Promise<string> {
  const { store } = folder;
  const session = liveSession(folder);
  if (!session) throw new PlainError('There is no session to export; run "keymoji login" first.');
  const tables = carriedTables(store).map((name) => {
    const columns = columnsOf(store, name);
    const rows = store
      .all<Record<string, unknown>>(`SELECT * FROM "${name}"`)
      .map((row) => columns.map((column) => portable(row[column])));
    return { name, columns, rows };
  });
  return seal(JSON.stringify({ session: storable(session), sync: store.setting(SYNC_KEY), tables }), passphrase);
}

export async function openParcel(sealed: string, passphrase: string): Promise<Parcel> {
  const parcel = parcelSchema.safeParse(JSON.parse(await unseal(sealed, passphrase))).data;
  if (!parcel) throw new PlainError(TOO_NEW);
  return parcel;
}

/** Imports a session in one transaction, and leaves modules' data alone. Resolves as `takeOver` does. */
export async function importSession(
  connections: Dispatcher,
  folder: Folder,
  { session, sync, tables }: Parcel,
): Promise<string | undefined> {
  const { store } = folder;
  checkAccount(folder, session.userId);
  const known = carriedTables(store);
  // Table and column names are put into SQL, so only those that this database has are accepted.
  const fits = ({ name, columns }: Parcel["tables"][number]): boolean =>
    known.includes(name) && columns.every((column) => columnsOf(store, name).includes(column));
  if (!tables.every(fits)) throw new PlainError(TOO_NEW);
  return takeOver(connections, folder, session, () => {
    emptyTables(store, known);
    for (const { name, columns, rows } of tables) {
      const sql = `INSERT INTO "${name}" ("${columns.join('", "')}") VALUES (${columns.map(() => "?").join(", ")})`;
      for (const row of rows) store.run(sql, ...row);
    }
    store.setSetting(SYNC_KEY, sync);
  });
}

// A sync from the saved position does not repeat the rooms' state, so that state is exported with the keys.
function carriedTables(store: Store): string[] {
  return ["rooms", "room_state", ...keyTables(store)];
}

function columnsOf(store: Store, name: string): string[] {
  return store.all<{ name: string }>("SELECT name FROM pragma_table_info(?)", name).map((column) => column.name);
}

function portable(value: unknown): unknown {
  return Buffer.isBuffer(value) ? { base64: value.toString("base64") } : value;
}
