import type { Clock } from "../../base/clock.ts";
import { PlainError, Refusal } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import { mebibytes } from "../../loader/layout.ts";
import { type AddedRepository, SHIPPED, type Unreadable } from "../../sdk/operations/repositories.ts";
import { download, shownUrl } from "../install/download.ts";
import { fileUrl, folderUrl } from "./address.ts";
import { byModule } from "./choose.ts";
import { type Entry, INDEX_FILE, parseIndex, sha256 } from "./format.ts";
import { shippedModules } from "./shipped.ts";

const MOST_REPOSITORIES = 20;

export interface RepositoriesParts {
  store: Store;
  config: Config;
  clock: Clock;
}

/** What one repository offers now. */
export interface Listing {
  repository: string;
  modules: Map<string, Entry[]>;
}

export async function shippedListing(): Promise<Listing> {
  return { repository: SHIPPED, modules: byModule((await shippedModules()).map(({ entry }) => entry)) };
}

/**
 * The shipped repository, and the owner's. Each of those is identified by its URL without credentials or query. So
 * credentials never leave this class, and changing them does not disconnect installed modules from their repository.
 */
export class Repositories {
  constructor(private readonly parts: RepositoriesParts) {}

  /** Those that the owner has added. */
  list(): string[] {
    return this.#urls().map(shownUrl);
  }

  /** Stores an address once its index has been read. Adding it again replaces its credentials and query. */
  async add(typed: string, alongside: (result: AddedRepository) => void): Promise<AddedRepository> {
    const { store, clock } = this.parts;
    const url = folderUrl(typed);
    const { repository, modules } = await this.#read(url);
    return store.durably(() => {
      const isNew = !this.list().includes(repository);
      if (!isNew) this.remove(repository);
      if (this.list().length >= MOST_REPOSITORIES)
        throw new Refusal("conflict", `There can be at most ${MOST_REPOSITORIES} repositories; remove one first.`);
      store.run("INSERT INTO repositories (url, added_at) VALUES (?, ?)", url, clock.now());
      const result = { repository, modules: modules.size, isNew };
      alongside(result);
      return result;
    });
  }

  remove(typed: string): string {
    if (typed.toLowerCase() === SHIPPED)
      throw new Refusal("invalid", "That repository is a part of Keymoji, and cannot be removed.");
    const url = this.#urlOf(typed);
    this.parts.store.run("DELETE FROM repositories WHERE url = ?", url);
    return shownUrl(url);
  }

  /** Reads the indexes side by side. One that cannot be read is reported, and does not hold back the others. */
  async read(repositories = [...this.list(), SHIPPED]): Promise<{ listings: Listing[]; unreadable: Unreadable[] }> {
    const outcomes = await Promise.all(
      repositories.map((repository) =>
        repository === SHIPPED ? shippedListing() : this.#tryReading(this.#urlOf(repository)),
      ),
    );
    return {
      listings: outcomes.filter((outcome) => "modules" in outcome),
      unreadable: outcomes.filter((outcome) => "problem" in outcome),
    };
  }

  /** A module's file, once it has proved to be the one that the index lists. */
  async fetch(repository: string, entry: Entry): Promise<{ name: string; bytes: Uint8Array }> {
    const { config } = this.parts;
    const shipped = repository === SHIPPED && (await shippedModules()).find((module) => module.entry === entry);
    if (shipped) return { name: entry.file, bytes: shipped.bytes };
    const url = fileUrl(this.#urlOf(repository), entry.file);
    if (entry.size > config.limits.upload)
      throw new Refusal(
        "invalid",
        `${shownUrl(url)} is larger than ${mebibytes(config.limits.upload)} (limits.upload).`,
      );
    const { bytes } = await download(url, config);
    const differs = bytes.length !== entry.size ? "size" : sha256(bytes) !== entry.sha256 ? "SHA-256" : undefined;
    if (!differs) return { name: entry.file, bytes };
    throw new Refusal(
      "invalid",
      `${shownUrl(url)} does not have the ${differs} that the index gives, so it was not opened; ask the repository's keeper to check it and run "keymoji index".`,
    );
  }

  #tryReading(url: string): Promise<Listing | Unreadable> {
    return this.#read(url).catch((error: unknown): Unreadable => {
      if (!(error instanceof PlainError)) throw error;
      return { repository: shownUrl(url), problem: error.message };
    });
  }

  async #read(url: string): Promise<Listing> {
    const index = fileUrl(url, INDEX_FILE);
    const { bytes } = await download(index, this.parts.config);
    return { repository: shownUrl(url), modules: byModule(parseIndex(bytes, shownUrl(index))) };
  }

  #urls(): string[] {
    const rows = this.parts.store.all<{ url: string }>("SELECT url FROM repositories ORDER BY added_at, url");
    return rows.map(({ url }) => url);
  }

  #urlOf(typed: string): string {
    const repository = shownUrl(folderUrl(typed));
    const url = this.#urls().find((stored) => shownUrl(stored) === repository);
    if (url === undefined) throw new Refusal("not_found", `${repository} is not one of the repositories.`);
    return url;
  }
}
