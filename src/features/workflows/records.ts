import * as z from "zod";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Overview, Page, WorkflowChange, WorkflowCounts, WorkflowInstance } from "../../sdk/workflows/protocol.ts";
import { nameSchema } from "./definition.ts";
import { Versions } from "./versions.ts";

export const querySchema = z.object({
  state: z.union([nameSchema, z.array(nameSchema).max(200)]).optional(),
  roomId: z.string().max(255).optional(),
  version: z.int().optional(),
  first: z.enum(["oldest", "newest"]).default("oldest"),
  offset: z.int().min(0).default(0),
  limit: z.int().min(1).max(200).default(50),
});
export const historyLimit = z.int().min(1).max(1000).default(50);

export interface Stored {
  instance: WorkflowInstance;
  revision: string;
  entry: string;
}

type Row = Pick<WorkflowInstance, "type" | "id" | "version" | "state" | "roomId"> &
  Record<"revision" | "entry" | "facts" | "data", string>;

const COLUMNS = "type, id, version, state, room_id AS roomId, revision, entry, facts, data";
const OWN = "module = ? AND type = ?";

function parse({ revision, entry, facts, data, ...columns }: Row): Stored {
  return { instance: { ...columns, ...JSON.parse(facts), data: JSON.parse(data) }, revision, entry };
}

/** The stored instances, history and counts of one workflow of one module. */
export class Records {
  readonly versions: Versions;
  readonly #store: Store;
  readonly #quota: Quota;
  readonly #own: [string, string];

  constructor(
    parts: { store: Store; quota: Quota },
    readonly module: string,
    readonly type: string,
  ) {
    this.versions = new Versions(parts, module);
    this.#store = parts.store;
    this.#quota = parts.quota;
    this.#own = [module, type];
  }

  get(id: string): Stored | undefined {
    const row = this.#store.get<Row>(
      `SELECT ${COLUMNS} FROM workflow_instances WHERE ${OWN} AND id = ?`,
      ...this.#own,
      id,
    );
    return row && parse(row);
  }

  has(id: string): boolean {
    return this.#store.get(`SELECT 1 FROM workflow_instances WHERE ${OWN} AND id = ?`, ...this.#own, id) !== undefined;
  }

  put({ instance, revision, entry }: Stored): void {
    const { type: _, id, version, state, roomId, data, ...facts } = instance;
    const sql = `INSERT INTO workflow_instances (module, type, id, version, state, room_id, revision, entry, facts, data)
      VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (module, type, id) DO UPDATE SET
      (version, state, revision, entry, facts, data) =
      (excluded.version, excluded.state, excluded.revision, excluded.entry, excluded.facts, excluded.data)`;
    const json = [JSON.stringify(facts), this.#quota.encode(data)];
    this.#store.run(sql, ...this.#own, id, version, state, roomId, revision, entry, ...json);
  }

  delete(id: string): void {
    for (const table of ["workflow_instances", "workflow_history", "workflow_cards"])
      this.#store.run(`DELETE FROM ${table} WHERE ${OWN} AND id = ?`, ...this.#own, id);
  }

  /** The next numeric id, skipping any that the module has already given to an instance itself. */
  nextId(): string {
    const sql = `INSERT INTO workflow_ids (module, type, last) VALUES (?, ?, 1)
      ON CONFLICT DO UPDATE SET last = last + 1 RETURNING last`;
    for (;;) {
      const id = String(this.#store.get<{ last: number }>(sql, ...this.#own)?.last);
      if (!this.has(id)) return id;
    }
  }

  list({ state, roomId, version, first, offset, limit }: z.output<typeof querySchema>): Page<WorkflowInstance> {
    const filters = [
      ["state IN (SELECT value FROM json_each(?))", state && JSON.stringify([state].flat())],
      ["room_id = ?", roomId],
      ["version = ?", version],
    ] as const;
    const tests = filters.flatMap(([test, value]) => (value === undefined ? [] : test));
    const values = [...this.#own, ...filters.flatMap(([, value]) => value ?? [])];
    const from = `FROM workflow_instances WHERE ${[OWN, ...tests].join(" AND ")}`;
    const order = `ORDER BY seq ${first === "newest" ? "DESC" : "ASC"}`;
    const sql = `SELECT ${COLUMNS} FROM workflow_instances WHERE seq IN (SELECT seq ${from} ${order} LIMIT +? OFFSET ?) ${order}`;
    return {
      items: this.#store.gather<Row>(sql, ...values, limit, offset).map((row) => parse(row).instance),
      total: this.#store.get<{ n: number }>(`SELECT count(*) AS n ${from}`, ...values)?.n ?? 0,
    };
  }

  note(id: string, change: WorkflowChange): void {
    const sql = "INSERT INTO workflow_history (module, type, id, change) VALUES (?, ?, ?, ?)";
    this.#store.run(sql, ...this.#own, id, this.#quota.encode(change));
  }

  history(id: string, limit: number): WorkflowChange[] {
    const sql = `SELECT change FROM workflow_history WHERE ${OWN} AND id = ? ORDER BY seq DESC LIMIT +?`;
    const rows = this.#store.gather<{ change: string }>(sql, ...this.#own, id, limit);
    return rows.reverse().map(({ change }) => JSON.parse(change));
  }

  count(from: string, to: string, outcome: "succeeded" | "failed"): void {
    const sql = `INSERT INTO workflow_counts (module, type, source, target, succeeded, failed) VALUES (?, ?, ?, ?, ?, ?)
      ON CONFLICT DO UPDATE SET ${outcome} = ${outcome} + 1`;
    this.#store.run(sql, ...this.#own, from, to, Number(outcome === "succeeded"), Number(outcome === "failed"));
  }

  overview(): Overview {
    const transitions = this.#store.all<WorkflowCounts["transitions"][number]>(
      `SELECT source AS "from", target AS "to", succeeded, failed FROM workflow_counts WHERE ${OWN}`,
      ...this.#own,
    );
    const groups = this.#store.all<{ version: number; state: string; n: number }>(
      `SELECT version, state, count(*) AS n FROM workflow_instances WHERE ${OWN} GROUP BY state, version`,
      ...this.#own,
    );
    const sum = (outcome: "succeeded" | "failed"): number =>
      transitions.reduce((total, row) => total + row[outcome], 0);
    const versions = this.versions.all(this.type).map((stored) => {
      const own = groups.filter(({ version }) => version === stored.version);
      return { ...stored, instances: Object.fromEntries(own.map(({ state, n }) => [state, n])) };
    });
    return { versions, counts: { succeeded: sum("succeeded"), failed: sum("failed"), transitions } };
  }
}

/** Moves the instances of a room that has been upgraded to its successor, which has none of their messages and threads. */
export function moveInstances(store: Store, old: string, successor: string): void {
  const facts = "json_set(facts, '$.threadId', NULL, '$.eventId', NULL)";
  store.run(`UPDATE workflow_instances SET room_id = ?, facts = ${facts} WHERE room_id = ?`, successor, old);
}
