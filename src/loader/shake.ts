// esbuild drops the unused parts of `import * as z`, but keeps the whole of a namespace that is imported by name, as
// zod's `z` and the SDK's `utils` are. So a module's imports of those are turned into the first kind.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ZOD } from "./resolve.ts";
import { nameOf, type Script } from "./scripts.ts";

/** The SDK's file for each of its namespaces, by a specifier such as `keymoji:utils`. */
export type Namespaces = ReadonlyMap<string, string>;

export function namespacesOf(sdkDir: string): Namespaces {
  const declared = readFileSync(join(sdkDir, "index.ts"), "utf8").matchAll(/^export \* as (\w+) from "(.+)";/gm);
  return new Map([...declared].map(([, name, file = ""]) => [`keymoji:${name}`, file]));
}

/** What to import whole in order to get the export `name` of `from`, if that is a namespace. */
function wholeOf(from: string, name: string, namespaces: Namespaces): string | undefined {
  if (ZOD.test(from)) return name === "z" || name === "default" ? from : undefined;
  return from === "keymoji" && namespaces.has(`keymoji:${name}`) ? `keymoji:${name}` : undefined;
}

/**
 * Rewrites each named import of a namespace: the original binding is renamed to an unused name, and an `import * as`
 * with the original name is appended to the file.
 */
export function withShakableImports({ text, program }: Script, namespaces: Namespaces): string {
  let [head, tail, done] = ["", "", 0];
  for (const statement of program.body) {
    if (statement.type !== "ImportDeclaration" || statement.importKind === "type") continue;
    for (const item of statement.specifiers) {
      if (item.type === "ImportNamespaceSpecifier") continue;
      const isNamed = item.type === "ImportSpecifier";
      if (isNamed && item.importKind === "type") continue;
      const name = isNamed ? (nameOf(item.imported) ?? "") : "default";
      const whole = wholeOf(statement.source.value, name, namespaces);
      if (!whole) continue;
      const [start, end] = [item.start ?? 0, item.end ?? 0];
      const lineBreaks = text.slice(start, end).replace(/[^\n]/g, "");
      head += `${text.slice(done, start)}${isNamed ? `${name} as ` : ""}__unused${start}${lineBreaks}`;
      tail += `\n;import * as ${item.local.name} from "${whole}";`;
      done = end;
    }
  }
  return head + text.slice(done) + tail;
}
