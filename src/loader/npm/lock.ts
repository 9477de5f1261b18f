import semver from "semver";
import * as z from "zod";
// Imported directly, because reading `z.core.version` would pull all of zod's locales into the built program.
import { version as zodVersion } from "zod/v4/core";
import { PlainError } from "../../base/errors.ts";
import { quote } from "../layout.ts";
import type { Listing, RegistryClient, Release } from "./client.ts";
import { isPackageName, OWN_ZOD, splitDependency } from "./names.ts";

const MAX_PACKAGES = 200;

/** Pairs of the name that is imported and the id of the package that it means. Null is an absent optional one. */
const links = z.array(z.tuple([z.string(), z.string().nullable()]));
const lockedSchema = z.object({ name: z.string(), version: z.string(), integrity: z.string(), links });
export const lockSchema = z.object({ links, packages: z.array(lockedSchema) });

export type Locked = z.infer<typeof lockedSchema>;
export type Lock = z.infer<typeof lockSchema>;

interface Need {
  /** What depends on the package, for error messages. */
  by: string;
  links: Lock["links"];
  alias: string;
  name: string;
  range: string;
  /** Whether the build may go on without it. Importing an absent package fails with an error that names it. */
  optional: boolean;
  /** An optional peer, which is linked only if something else brings it in. */
  passive: boolean;
}

export function idOf({ name, version }: Pick<Locked, "name" | "version">): string {
  return `${name}@${version}`;
}

/** Chooses a version of each declared package and of all their dependencies, breadth first. */
export async function resolveLock(declared: string[], client: RegistryClient): Promise<Lock> {
  const lock: Lock = { links: [], packages: [] };
  const passive: Need[] = [];
  const asked = new Set<string>();
  const chosenFor = ({ name, range }: Need): Locked | undefined =>
    lock.packages.find((locked) => locked.name === name && semver.satisfies(locked.version, range));
  const root = { by: "the module", links: lock.links, optional: false, passive: false };
  let level = declared.map((dependency): Need => ({ ...root, ...readSpec(root.by, ...splitDependency(dependency)) }));

  while (level.length > 0) {
    for (const { name } of level) asked.add(name);
    requireFew(asked.size);
    const listings = await Promise.all(level.map(({ name }) => client.listing(name)));
    const next: Need[] = [];
    for (const [index, need] of level.entries()) {
      const { name, alias, optional } = need;
      const known = chosenFor(need);
      const version = known?.version ?? pickVersion(listings[index], need.range);
      const release = version && listings[index]?.versions[version];
      if (!release && !optional) throw missing(need, listings[index]);
      // An optional package for one operating system holds a native program.
      if (!release || (optional && release.os.length > 0)) {
        need.links.push([alias, null]);
        continue;
      }
      const id = idOf({ name, version });
      need.links.push([alias, id]);
      if (lock.packages.some((locked) => idOf(locked) === id)) continue;
      const locked: Locked = { name, version, integrity: integrityOf(id, release), links: [] };
      requireFew(lock.packages.push(locked));
      for (const further of needsOf(locked, release, optional)) {
        if (isOwnZod(further)) locked.links.push([further.alias, OWN_ZOD]);
        else (further.passive ? passive : next).push(further);
      }
    }
    level = next;
  }
  for (const need of passive) {
    const known = chosenFor(need);
    need.links.push([need.alias, known ? idOf(known) : null]);
  }
  return lock;
}

function requireFew(count: number): void {
  if (count > MAX_PACKAGES) throw new PlainError(`they come to more than ${MAX_PACKAGES} packages; use smaller ones`);
}

function isOwnZod({ name, range }: Need): boolean {
  const { major, minor, patch } = zodVersion;
  return name === "zod" && semver.satisfies(`${major}.${minor}.${patch}`, range);
}

function needsOf(locked: Locked, release: Release, isWithinOptional: boolean): Need[] {
  const { dependencies, optionalDependencies, peerDependencies, peerDependenciesMeta } = release;
  const by = idOf(locked);
  const specs = Object.entries({ ...peerDependencies, ...dependencies, ...optionalDependencies });
  requireFew(specs.length);
  return specs.map(([alias, spec]) => {
    const isOptional = Object.hasOwn(optionalDependencies, alias);
    const isPeer = !isOptional && !Object.hasOwn(dependencies, alias);
    const passive = isPeer && peerDependenciesMeta[alias]?.optional === true;
    const optional = isWithinOptional || isOptional || isPeer;
    return { by, links: locked.links, optional, passive, ...readSpec(by, alias, spec) };
  });
}

/** Parses a version range or a tag, perhaps behind an `npm:` alias. Any other spec (git, file, URL) is refused. */
function readSpec(by: string, alias: string, spec: string): Pick<Need, "alias" | "name" | "range"> {
  const [name, range] = spec.startsWith("npm:") ? splitDependency(spec.slice("npm:".length)) : [alias, spec];
  const isTag = /^[a-z][\w.-]*$/i.test(range) && !/\.(?:tgz|tar|tar\.gz)$/i.test(range);
  const isRange = range.length <= 1000 && semver.validRange(range) !== null;
  if (isPackageName(name) && (isTag || isRange)) return { alias, name, range };
  const shown = quote(spec.replace(/\/\/[^/]*@/, "//"));
  throw new PlainError(
    `${by} needs ${quote(alias)} from ${shown}, but git, file and URL dependencies are not allowed; choose another package`,
  );
}

/** As npm does: the release tagged latest if it fits, or else the highest that does. */
function pickVersion(listing: Listing | undefined, range: string): string | undefined {
  if (!listing) return undefined;
  const versions = Object.keys(listing.versions).filter((version) => semver.valid(version) === version);
  const isTag = semver.validRange(range) === null;
  const tagged = versions.find((version) => version === listing["dist-tags"][isTag ? range : "latest"]);
  if (isTag || (tagged && (range === "*" || semver.satisfies(tagged, range)))) return tagged;
  return semver.maxSatisfying(versions, range) ?? undefined;
}

function missing({ by, name, range }: Need, listing: Listing | undefined): PlainError {
  return new PlainError(
    listing
      ? `${by} needs ${name} ${quote(range)}, but the npm registry has no such version; check the range`
      : `${by} needs ${name}, but the npm registry has no such package; check the name`,
  );
}

/** The strongest checksum on offer. Old releases have only SHA-1. */
function integrityOf(id: string, { dist: { integrity = "", shasum } }: Release): string {
  const offered = integrity.split(/\s+/);
  if (shasum) offered.push(`sha1-${Buffer.from(shasum, "hex").toString("base64")}`);
  for (const algorithm of ["sha512", "sha384", "sha256", "sha1"]) {
    const found = offered.find((checksum) => checksum.startsWith(`${algorithm}-`));
    if (found) return found;
  }
  throw new PlainError(`the npm registry gives no checksum for ${id}; choose another version`);
}
