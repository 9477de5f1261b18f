import { Refusal } from "../../base/errors.ts";
import { nearest } from "../../base/suggest.ts";
import type { Installs } from "../../registry/installs.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import { fold } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Review } from "../../sdk/operations/installing.ts";
import {
  type Lookup,
  type Offer,
  type SearchResult,
  SHIPPED,
  type Updates,
  type Wanted,
} from "../../sdk/operations/repositories.ts";
import type { Installer } from "../install/installer.ts";
import { bestVersion, newerVersion, rank } from "./choose.ts";
import type { Entry } from "./format.ts";
import { type Listing, type Repositories, shippedListing } from "./repositories.ts";

const VERSIONS_NAMED = 10;

export interface CatalogParts {
  registry: Registry;
  installs: Installs;
  installer: Installer;
}

/** Finds modules and their updates in the repositories, and hands them to the installer for review. */
export class Catalog {
  constructor(
    private readonly repositories: Repositories,
    private readonly parts: CatalogParts,
  ) {}

  async search(query: string, limit: number): Promise<SearchResult> {
    const { listings, unreadable } = await this.repositories.read();
    const newest = listings.flatMap(({ repository, modules }) =>
      [...modules.values()]
        .flatMap((versions) => bestVersion(versions) ?? [])
        .map((entry) => ({ ...entry, repository })),
    );
    const found = rank(newest, query);
    const shipped = await shippedListing();
    const offers = found.slice(0, limit).map((entry) => this.#offer(entry.repository, entry, shipped));
    return { offers, total: found.length, searched: listings.length, unreadable };
  }

  /** Reviews a module by its name, unless several repositories offer that name and none was chosen. */
  async lookUp({ name, range, repository }: Wanted): Promise<Lookup> {
    const { listings, unreadable } = await this.repositories.read(repository === undefined ? undefined : [repository]);
    const offering = listings.filter(({ modules }) => modules.has(fold(name)));
    // A shipped module yields its name, so that an upgrade of Keymoji does not change what a command installs.
    const [only, ...others] = offering.filter((listing) => offering.length === 1 || listing.repository !== SHIPPED);
    if (!only)
      return { kind: "missing", meant: nearest(name, namesIn(listings)), searched: listings.length, unreadable };
    if (others.length > 0) {
      return { kind: "ambiguous", repositories: [only, ...others].map((listing) => listing.repository), unreadable };
    }
    const versions = only.modules.get(fold(name)) ?? [];
    const entry = bestVersion(versions, range);
    if (entry) return { kind: "review", review: await this.#review(only.repository, entry), unreadable };
    const named = versions.slice(0, VERSIONS_NAMED).map(({ version }) => version);
    throw new Refusal(
      "not_found",
      `No version of ${name} matches ${range}; ${only.repository} has ${named.join(", ")}.`,
    );
  }

  /**
   * Each module is looked for only in the repository that it came from, so that a module of the same name elsewhere
   * cannot pose as its update.
   */
  async updates(modules: readonly LoadedModule[]): Promise<Updates> {
    const shipped = await shippedListing();
    const tracked = modules.flatMap((module) => {
      const repository = this.#originOf(module, shipped);
      return repository === undefined ? [] : { module, repository };
    });
    const needed = [...this.repositories.list(), SHIPPED].filter((known) =>
      tracked.some(({ repository }) => repository === known),
    );
    const { listings, unreadable } = await this.repositories.read(needed);
    const result: Updates = { newer: [], current: [], orphaned: [], unreadable };
    for (const { module, repository } of tracked) {
      if (unreadable.some((failed) => failed.repository === repository)) continue;
      const versions = listings.find((listing) => listing.repository === repository)?.modules.get(module.key);
      const entry = versions && newerVersion(versions, module.bundle.meta.version);
      if (entry) result.newer.push(this.#offer(repository, entry, shipped));
      else if (versions) result.current.push(module.name);
      else result.orphaned.push({ name: module.name, repository, isRemoved: !needed.includes(repository) });
    }
    return result;
  }

  async #review(repository: string, entry: Entry): Promise<Review> {
    const { installer } = this.parts;
    const file = await this.repositories.fetch(repository, entry);
    const description = repository === SHIPPED ? "the modules that ship with Keymoji" : repository + entry.file;
    const review = await installer.review(file, { description, repository });
    if (review.name === entry.name && review.version === entry.version) return review;
    installer.discard(review.id);
    throw new Refusal(
      "invalid",
      `${repository} lists ${entry.name} ${entry.version}, but its file holds ${review.name} ${review.version}; ask the repository's keeper to check it.`,
    );
  }

  #originOf({ key, builtin, bundle: { meta } }: LoadedModule, shipped: Listing): string | undefined {
    const noted = this.parts.installs.approvalOf(key)?.origin.repository;
    if (builtin || noted !== undefined) return noted;
    // An example may have been loaded by a clone, copied or uploaded, with no note of where it came from.
    return shipped.modules.get(key)?.some(({ description }) => description === meta.description) ? SHIPPED : undefined;
  }

  #offer(
    repository: string,
    { name, version, description, tags, author, permissions }: Entry,
    shipped: Listing,
  ): Offer {
    const module = this.parts.registry.module(name);
    const installed = module && {
      version: module.bundle.meta.version,
      isFromHere: this.#originOf(module, shipped) === repository,
    };
    return { name, version, description, tags, author, permissions, repository, installed };
  }
}

function namesIn(listings: Listing[]): string[] {
  return listings.flatMap(({ modules }) => [...modules.values()].flatMap(([newest]) => newest?.name ?? []));
}
