import type { Clock } from "../../base/clock.ts";
import type { Store } from "../../db/store.ts";
import type { Rule } from "../../sdk/operations/access.ts";
import type { Person } from "./decision.ts";

const COLUMNS = "id, effect, who, room_id AS roomId, kind, module, name, expires_at AS expiresAt";
const INSERT = "INSERT INTO access_rules (effect, who, room_id, kind, module, name, expires_at)";
// The rules of an uninstalled module are kept with its data, under a name that has a slash, and are not in force.
const IN_FORCE = "(expires_at IS NULL OR expires_at > ?) AND instr(module, '/') = 0";

/** The owner's allows and denies. Every method works in the current transaction. */
export class Rules {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  /** The rules that may apply to one person and one module. They are found by index, so other rules cost nothing. */
  concerning({ userId, roomId, roles }: Person, module: string): readonly Rule[] {
    const about = "SELECT 1 FROM access_rules WHERE module IN (?, '')";
    if (!this.store.remember("rules", module, () => this.store.get(about, module))) return [];
    const sql = `SELECT ${COLUMNS} FROM access_rules
      WHERE module IN (?, '') AND who IN (SELECT value FROM json_each(?)) AND room_id IN (?, '')`;
    return this.store.all(sql, module, JSON.stringify([userId, ...roles]), roomId);
  }

  list(): Rule[] {
    return this.store.all(`SELECT ${COLUMNS} FROM access_rules WHERE ${IN_FORCE} ORDER BY id`, this.clock.now());
  }

  /** Adds a rule in place of any for the same people, room and target. */
  put(draft: Omit<Rule, "id">): { rule: Rule; replaced: Rule | undefined } {
    const key = [draft.who, draft.roomId, draft.kind, draft.module, draft.name];
    const same = "who = ? AND room_id = ? AND kind = ? AND module = ? AND name = ?";
    this.prune(this.clock.now());
    const replaced = this.store.get<Rule>(`DELETE FROM access_rules WHERE ${same} RETURNING ${COLUMNS}`, ...key);
    const sql = `${INSERT} VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING ${COLUMNS}`;
    return { rule: this.store.get(sql, draft.effect, ...key, draft.expiresAt) as Rule, replaced };
  }

  remove(id: number): Rule | undefined {
    const sql = `DELETE FROM access_rules WHERE id = ? AND ${IN_FORCE} RETURNING ${COLUMNS}`;
    return this.store.get(sql, id, this.clock.now());
  }

  hasRoom(roomId: string): boolean {
    return this.store.get("SELECT 1 FROM access_rules WHERE room_id = ?", roomId) !== undefined;
  }

  copyRoom(from: string, to: string): void {
    const rows =
      "SELECT effect, who, ?, kind, module, name, expires_at FROM access_rules WHERE room_id = ? ORDER BY id";
    this.store.run(`${INSERT} ${rows}`, to, from);
  }

  prune(now: number): void {
    this.store.run("DELETE FROM access_rules WHERE expires_at <= ?", now);
  }
}
