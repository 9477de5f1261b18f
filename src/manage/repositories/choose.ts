import compareBuild from "semver/functions/compare-build.js";
import gt from "semver/functions/gt.js";
import prerelease from "semver/functions/prerelease.js";
import satisfies from "semver/functions/satisfies.js";
import { needsNewerKeymoji } from "../../loader/meta-schema.ts";
import { fold } from "../../registry/manifest.ts";
import type { Entry } from "./format.ts";

const isRelease = (version: string): boolean => prerelease(version) === null;

/** Each module's versions, newest first, by its name in lower case. */
export function byModule(entries: Entry[]): Map<string, Entry[]> {
  const modules = new Map<string, Entry[]>();
  for (const entry of entries.toSorted((a, b) => compareBuild(b.version, a.version))) {
    const versions = modules.get(fold(entry.name)) ?? [];
    versions.push(entry);
    modules.set(fold(entry.name), versions);
  }
  return modules;
}

const runsHere = ({ keymoji }: Entry): boolean => !needsNewerKeymoji(keymoji);

/**
 * The newest version in the range. With no range it is the newest release, or a prerelease if there is none. One for a
 * later Keymoji is the last resort, since its review can only say so.
 */
export function bestVersion(versions: Entry[], range?: string): Entry | undefined {
  const releases = versions.filter(({ version }) => isRelease(version));
  const wanted =
    range !== undefined
      ? versions.filter(({ version }) => satisfies(version, range))
      : releases.length > 0
        ? releases
        : versions;
  return wanted.find(runsHere) ?? wanted[0];
}

/** The version to update to, of those that run here. Only someone who runs a prerelease is offered one. */
export function newerVersion(versions: Entry[], installed: string): Entry | undefined {
  return versions
    .filter(runsHere)
    .find(({ version }) => gt(version, installed) && (isRelease(version) || !isRelease(installed)));
}

function scoreOf(word: string, { name, tags, description }: Entry): number {
  const title = fold(name);
  if (title === word) return 100;
  if (title.startsWith(word)) return 50;
  if (title.includes(word)) return 30;
  if (tags.some((tag) => fold(tag) === word)) return 20;
  return [...tags, description].some((text) => fold(text).includes(word)) ? 5 : 0;
}

/** Marks the examples among the shipped modules. */
export const EXAMPLE_TAG = "example";

const isExample = ({ tags }: Entry): number => Number(tags.includes(EXAMPLE_TAG));

/** The modules that match every word of the query, best first. Those that match equally go by name, examples last. */
export function rank<Found extends Entry>(modules: Found[], query: string): Found[] {
  const words = fold(query).match(/\S+/g) ?? [];
  return modules
    .map((module) => ({ module, scores: words.map((word) => scoreOf(word, module)) }))
    .filter(({ scores }) => !scores.includes(0))
    .map(({ module, scores }) => ({ module, score: scores.reduce((sum, score) => sum + score, 0) }))
    .sort(
      (a, b) =>
        b.score - a.score ||
        isExample(a.module) - isExample(b.module) ||
        a.module.name.localeCompare(b.module.name, "en"),
    )
    .map(({ module }) => module);
}
