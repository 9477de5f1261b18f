import type { Review } from "./installing.ts";

/** A version of a module, as a repository's index describes it. */
export interface Offer {
  name: string;
  version: string;
  description: string;
  tags: string[];
  author?: string | undefined;
  permissions: string[];
  repository: string;
  /** The installed module of this name, which may have come from somewhere else. */
  installed?: { version: string; isFromHere: boolean } | undefined;
}

/** A repository whose index could not be fetched or read. */
export interface Unreadable {
  repository: string;
  problem: string;
}

export interface AddedRepository {
  repository: string;
  /** How many modules it offers. */
  modules: number;
  isNew: boolean;
}

export interface SearchResult {
  /** The best matches, best first. */
  offers: Offer[];
  total: number;
  /** How many repositories were read. */
  searched: number;
  unreadable: Unreadable[];
}

/** A module to be found by its name. */
export interface Wanted {
  name: string;
  range?: string | undefined;
  repository?: string | undefined;
}

export type Lookup = { unreadable: Unreadable[] } & (
  | { kind: "review"; review: Review }
  | { kind: "ambiguous"; repositories: string[] }
  | { kind: "missing"; meant?: string | undefined; searched: number }
);

/** How the modules that came from repositories stand. */
export interface Updates {
  newer: Offer[];
  /** The names of those that are up to date. */
  current: string[];
  /** Those whose repository was removed, or lists them no longer. */
  orphaned: { name: string; repository: string; isRemoved: boolean }[];
  unreadable: Unreadable[];
}

/** A repository is named by the address of its folder. No result holds an address's credentials or query. */
export interface RepositoryOperations {
  "repositories.list": (input: object) => string[];
  "repositories.add": (input: { url: string }) => AddedRepository;
  "repositories.remove": (input: { url: string }) => string;
  "repositories.search": (input: { query: string; limit: number }) => SearchResult;
  /** `install.confirm` installs what this reviews. */
  "repositories.review": (input: Wanted) => Lookup;
  "repositories.updates": (input: { module?: string | undefined }) => Updates;
}

/** What the repository that ships with Keymoji is called, in the place of an address. */
export const SHIPPED = "keymoji";
