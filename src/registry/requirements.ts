import satisfies from "semver/functions/satisfies.js";
import type { Meta } from "../loader/types.ts";
import { fold } from "./manifest.ts";

type Lookup = (key: string) => Pick<Meta, "name" | "version" | "requires"> | undefined;

/** What keeps `Meta.requires` from being met by the modules that `lookup` finds, a sentence each. */
export function unmetRequirements(meta: Pick<Meta, "name" | "requires">, lookup: Lookup): string[] {
  const circle = findCircle(meta, lookup);
  if (circle) return [`Meta.requires is circular (${circle.join(" → ")}); move what they share into another module`];
  return Object.entries(meta.requires).flatMap(([name, range]) => {
    const found = lookup(fold(name));
    if (!found) return `it requires ${name} ${range}, which is missing or not running; install or enable that first`;
    return satisfies(found.version, range)
      ? []
      : `it requires ${name} ${range}, but ${found.version} is installed; update one of them`;
  });
}

function findCircle(start: Pick<Meta, "name" | "requires">, lookup: Lookup): string[] | undefined {
  const visited = new Set<string>();
  const paths = [{ meta: start, names: [start.name] }];
  for (const { meta, names } of paths) {
    for (const key of Object.keys(meta.requires).map(fold)) {
      if (key === fold(start.name)) return [...names, start.name];
      const next = visited.has(key) ? undefined : lookup(key);
      visited.add(key);
      if (next) paths.push({ meta: next, names: [...names, next.name] });
    }
  }
  return undefined;
}

/** The range in which a module requires another, if it does. */
export function rangeRequired({ requires }: Pick<Meta, "requires">, key: string): string | undefined {
  return Object.entries(requires).find(([name]) => fold(name) === key)?.[1];
}
