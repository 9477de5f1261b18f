import type { Files } from "./tarball.ts";

/** From the name that is imported to the id of a package. Null is an optional one that is absent. */
export type Links = ReadonlyMap<string, string | null>;

export interface Package {
  id: string;
  name: string;
  files: Files;
  links: Links;
}

/** A module's dependencies, in memory. */
export interface Tree {
  links: Links;
  packages: ReadonlyMap<string, Package>;
  /** Saves what was fetched. It is called once the build has passed, so that a refused version is not locked in. */
  keep(): Promise<void>;
}
