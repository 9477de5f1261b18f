import { isDeepStrictEqual } from "node:util";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import { ModuleError } from "../../loader/types.ts";
import type { Version } from "../../sdk/workflows/protocol.ts";
import type { Declared } from "./definition.ts";

type Row = Omit<Version, "definition"> & { definition: string };

const SELECT = "SELECT version, status, definition FROM workflow_versions WHERE module = ? AND type = ?";

const parse = (row: Row): Version => ({ ...row, definition: JSON.parse(row.definition) });

/** Every version of its workflows that one module has shipped. */
export class Versions {
  constructor(
    private readonly parts: { store: Store; quota: Quota },
    private readonly module: string,
  ) {}

  /** Oldest first. */
  all(type: string): Version[] {
    return this.parts.store.all<Row>(`${SELECT} ORDER BY version`, this.module, type).map(parse);
  }

  get(type: string, version: number): Version | undefined {
    return this.#one("version = ?", type, version);
  }

  /** The version that new instances get: the one shipped, unless that is a sandbox and an earlier one is published. */
  current(type: string, shipped: number): Version | undefined {
    const own = this.get(type, shipped);
    if (own?.status !== "sandbox") return own;
    return this.#one("sealed AND version < ? ORDER BY version DESC LIMIT 1", type, shipped) ?? own;
  }

  /** Throws a `ModuleError` if a published version has changed. */
  requireUnchanged(declared: Declared[], label: string): void {
    const problems = declared.flatMap(({ type, version, definition, at }) => {
      const sealed = this.#one("sealed AND version = ?", type, version);
      if (!sealed || isDeepStrictEqual(sealed.definition, definition)) return [];
      const next = (this.all(type).at(-1)?.version ?? version) + 1;
      const message = `workflow ${type}: version ${version} is published and cannot change; undo the change, or write "version: ${next}"`;
      return { at, message };
    });
    if (problems.length > 0) throw new ModuleError(label, problems);
  }

  /**
   * Stores the versions that the module ships. This is first called without `seal`, because the module's hooks need the
   * versions while it loads. Once it has loaded, a call with `seal` makes the published versions immutable.
   */
  async save(declared: Declared[], { seal }: { seal: boolean }): Promise<void> {
    const { store, quota } = this.parts;
    const sql = `INSERT INTO workflow_versions (module, type, version, status, sealed, definition) VALUES (?, ?, ?, ?, ?, ?)
      ON CONFLICT DO UPDATE SET status = excluded.status, sealed = excluded.sealed, definition = excluded.definition
      WHERE NOT sealed`;
    for (const { type, version, status, definition } of declared) {
      const row = [type, version, status, Number(seal && status === "published"), JSON.stringify(definition)];
      await store.durably(() => quota.charge(this.module, () => store.run(sql, this.module, ...row)));
    }
  }

  #one(where: string, type: string, version: number): Version | undefined {
    const row = this.parts.store.get<Row>(`${SELECT} AND ${where}`, this.module, type, version);
    return row && parse(row);
  }
}
