// esbuild injects a global where code names it bare. Code that reads `globalThis.fetch` needs it on the global object,
// but putting all of them there would make every module carry them all. So a script gets those that it mentions.
import { readFileSync } from "node:fs";
import { join } from "node:path";

const GLOBAL_OBJECT = /\b(?:globalThis|self|global)\b/;
/** As in `globalThis[name]`, `name in globalThis` or `Object.keys(globalThis)`. */
const COMPUTED_USE = /\bglobalThis(?:\s+as\s[^)]*\))?(?:\?\.)?\[|\(globalThis[,)]|[\w\])]\s+in\s+globalThis\b/;
// esbuild names each of the SDK's files in a script, even one such as fetch.ts of which nothing is left.
const SDK_PATH = /"src\/sdk\/[\w/-]+\.ts"/g;

/** The names that the SDK's globals/index.ts exports. */
function globalNames(sdkDir: string): string[] {
  const index = readFileSync(join(sdkDir, "globals", "index.ts"), "utf8");
  const lists = [...index.matchAll(/^export \{([^}]*)\}/gm)].flatMap(([, list = ""]) => list.split(","));
  return lists.flatMap((entry) => /(\w+)\s*$/.exec(entry)?.[1] ?? []);
}

/** Follows the files of one build, to learn which globals they may look for on the global object. */
export class GlobalUses {
  readonly #names: string[];
  readonly #pattern: RegExp;
  readonly #mentioned = new Set<string>();
  #reachesGlobalObject = false;
  #wantsAll = false;

  constructor(sdkDir: string) {
    this.#names = globalNames(sdkDir);
    this.#pattern = new RegExp(`\\b(?:${this.#names.join("|")})\\b`, "g");
  }

  noteOwnScript(text: string): void {
    this.#wantsAll ||= COMPUTED_USE.test(text);
    this.notePackageScript(text);
  }

  /** Packages index the global object all the time, but by symbols, or by names that they spell out somewhere. */
  notePackageScript(text: string): void {
    this.#reachesGlobalObject ||= GLOBAL_OBJECT.test(text);
    for (const [name] of text.matchAll(this.#pattern)) this.#mentioned.add(name);
  }

  /** `script` is what the files were built into. A name that is not in it was in a comment, or in code that is unused. */
  wantedBy(script: string): string[] {
    if (this.#wantsAll) return this.#names;
    if (!this.#reachesGlobalObject) return [];
    // A long line may be broken inside a string.
    const kept = new Set(script.replaceAll("\\\n", "").replace(SDK_PATH, "").match(this.#pattern));
    return this.#names.filter((name) => kept.has(name) && this.#mentioned.has(name));
  }
}

/** The text of a file in the SDK's folder that puts these globals on the global object. */
export function exposingScript(names: string[]): string {
  return `import { ${names} } from "./globals/index.ts"; Object.assign(globalThis, { ${names} });`;
}
