import { randomUUID } from "node:crypto";
import { existsSync, readdirSync, renameSync, rmSync } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import { codeOrMessageOf, PlainError, Refusal } from "../../base/errors.ts";
import type { Store } from "../../db/store.ts";
import type { ModuleSource } from "../../loader/types.ts";

// The prefix of temporary files. The leading dot keeps them out of the list of modules.
const SCRATCH = ".keymoji-";

/** Names within the modules folder. With no `draft`, the old one is only removed. */
export interface Swap {
  draft: string | null;
  old: string | null;
  target: string | null;
}

/** A module as it lies in a folder of its own, where a single file is the index. */
export function asFolder(source: ModuleSource, name: string): ModuleSource {
  const bytes = source.files.size === 1 ? source.files.get(source.entry) : undefined;
  if (!bytes) return { ...source, label: name };
  const entry = `index${/\.[cm]?js$/i.test(extname(source.entry)) ? ".js" : ".ts"}`;
  return { label: name, entry, files: new Map([[entry, bytes]]) };
}

/**
 * Changes the modules folder so that a crash leaves either the old version or the new. The files are first written
 * under a hidden name (the draft). A row in the database then commits the change, and the renames that follow can be
 * finished after a crash.
 */
export class ModulesFolder {
  constructor(
    private readonly store: Store,
    readonly path: string,
    private readonly isShared = false,
  ) {}

  /** Whatever lies in the folder is trusted, so one account's owner must not change what another account runs. */
  requireOwn(): void {
    if (!this.isShared) return;
    throw new Refusal(
      "conflict",
      "Several accounts have this modules.dir, so only its files can be changed; give this account a folder of its own to install or uninstall here.",
    );
  }

  /** The name of a module that lies in this folder, or null for one that was loaded from elsewhere. */
  nameOf(modulePath: string | undefined): string | null {
    return modulePath !== undefined && dirname(modulePath) === this.path ? basename(modulePath) : null;
  }

  holds(name: string): boolean {
    return existsSync(join(this.path, name));
  }

  async writeDraft({ files }: ModuleSource): Promise<string> {
    const draft = SCRATCH + randomUUID();
    try {
      for (const [path, bytes] of files) {
        const file = join(this.path, draft, path);
        await mkdir(dirname(file), { recursive: true });
        await writeFile(file, bytes, { flag: "wx", flush: true });
      }
      return draft;
    } catch (error) {
      await this.discard(draft);
      throw new PlainError(
        `The modules folder cannot be written (${codeOrMessageOf(error)}); check modules.dir and its disk.`,
      );
    }
  }

  discard(draft: string): Promise<void> {
    return rm(join(this.path, draft), { recursive: true, force: true }).catch(() => {});
  }

  /** Records a swap in the current transaction, for `settle` to carry out. */
  decide(key: string, { draft, old, target }: Swap): void {
    this.store.run(
      "INSERT OR REPLACE INTO swaps (name, draft, old, target) VALUES (?, ?, ?, ?)",
      key,
      draft,
      old,
      target,
    );
  }

  /** Carries out the recorded swaps, and deletes the drafts of any that were never recorded. It is safe to repeat. */
  async settle(): Promise<void> {
    const at = (name: string): string => join(this.path, name);
    for (const { name, draft, old, target } of this.store.all<Swap & { name: string }>("SELECT * FROM swaps")) {
      // If the draft is gone, it was already renamed to the target before a crash.
      if (draft === null || this.holds(draft)) {
        // Both names may exist: a broken folder under the target's name, and the old version under another.
        for (const gone of [old, target])
          if (gone !== null && this.holds(gone)) renameSync(at(gone), at(SCRATCH + randomUUID()));
        if (draft !== null && target !== null) renameSync(at(draft), at(target));
      }
      await this.store.durably(() => this.store.run("DELETE FROM swaps WHERE name = ?", name));
    }
    const leftovers = existsSync(this.path) ? readdirSync(this.path).filter((name) => name.startsWith(SCRATCH)) : [];
    for (const name of leftovers) rmSync(at(name), { recursive: true, force: true });
  }
}
