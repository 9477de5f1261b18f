import { join } from "node:path";
import { packageRoot } from "../base/paths.ts";
import { listModules } from "./source.ts";
import type { Bundle } from "./types.ts";

const bundles = new Map<string, Bundle>();

export function builtinPaths(): Promise<string[]> {
  return listModules(join(packageRoot, "modules"));
}

/** A built-in module is part of the program, so all the bots that a process starts share one reading of it. */
export async function builtinBundle(path: string, read: () => Promise<Bundle>): Promise<Bundle> {
  const bundle = bundles.get(path) ?? (await read());
  bundles.set(path, bundle);
  return bundle;
}
