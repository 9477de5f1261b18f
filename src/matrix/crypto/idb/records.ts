import type { Store } from "../../../db/store.ts";
import { decodeValue, encodeKey, type KeyRange } from "./encoding.ts";

/** Key paths by the name of their index. */
export type Indexes = Record<string, string | string[]>;

/** The records of a store in a range of their keys, or of the keys of one index. */
export interface Selection {
  store: string;
  index?: string | undefined;
  range: KeyRange;
}

export interface Row {
  key: string;
  /** What the selection is ordered by: the index's key, or else `key` again. */
  position: string;
  value: string;
}

/** Object stores and their indexes, as rows in SQLite. Nothing is held in memory. */
export class Records {
  constructor(private readonly db: Store) {}

  select(selection: Selection, limit = -1, after?: Row): Row[] {
    const { from, position, parameters } = clauses(selection);
    const resume = after ? `AND (${position}, key) > (?, ?)` : "";
    const sql = `SELECT key, ${position} AS position, value ${from} ${resume} ORDER BY ${position}, key LIMIT +?`;
    return this.db.all<Row>(sql, ...parameters, ...(after ? [after.position, after.key] : []), limit);
  }

  count(selection: Selection): number {
    const { from, parameters } = clauses(selection);
    return this.db.get<{ n: number }>(`SELECT count(*) AS n ${from}`, ...parameters)?.n ?? 0;
  }

  put(store: string, key: string, value: string, indexes: Indexes): void {
    const sql = `INSERT INTO crypto_records (store, key, value) VALUES (?, ?, ?)
      ON CONFLICT DO UPDATE SET value = excluded.value WHERE value != excluded.value`;
    if (this.db.run(sql, store, key, value) > 0) this.index(store, key, value, indexes);
  }

  /** Rewrites a record's entries in the indexes of its store. */
  index(store: string, key: string, value: string, indexes: Indexes): void {
    if (Object.keys(indexes).length === 0) return;
    this.db.run("DELETE FROM crypto_index WHERE store = ? AND key = ?", store, key);
    const fields = Object(decodeValue(value)) as Record<string, unknown>;
    for (const [name, path] of Object.entries(indexes)) {
      const indexKey = encodeKey(Array.isArray(path) ? path.map((field) => fields[field]) : fields[path]);
      const sql = "INSERT INTO crypto_index (store, name, index_key, key) VALUES (?, ?, ?, ?)";
      if (indexKey !== undefined) this.db.run(sql, store, name, indexKey, key);
    }
  }

  delete(store: string, range: KeyRange): void {
    const { sql, keys } = within("key", range);
    for (const table of ["crypto_records", "crypto_index"]) {
      this.db.run(`DELETE FROM ${table} WHERE store = ? ${sql}`, store, ...keys);
    }
  }
}

function clauses({ store, index, range }: Selection): { from: string; position: string; parameters: string[] } {
  const position = index === undefined ? "key" : "index_key";
  const { sql, keys } = within(position, range);
  if (index === undefined) {
    return { from: `FROM crypto_records WHERE store = ? ${sql}`, position, parameters: [store, ...keys] };
  }
  const from = `FROM crypto_index CROSS JOIN crypto_records USING (store, key) WHERE store = ? AND name = ? ${sql}`;
  return { from, position, parameters: [store, index, ...keys] };
}

function within(column: string, { lower, upper }: KeyRange): { sql: string; keys: string[] } {
  const above = lower ? `AND ${column} ${lower.isOpen ? ">" : ">="} ?` : "";
  const below = upper ? `AND ${column} ${upper.isOpen ? "<" : "<="} ?` : "";
  return { sql: `${above} ${below}`, keys: [lower, upper].flatMap((end) => end?.key ?? []) };
}
