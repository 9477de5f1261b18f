import { readExports } from "./exports.ts";
import { readMeta } from "./meta.ts";
import { scriptReader } from "./scripts.ts";
import type { Meta, ModuleSource } from "./types.ts";

/** A module's Meta, without building it. It is parsed in this process, so the source must be one that is trusted. */
export async function declaredMeta(source: ModuleSource): Promise<Meta> {
  return readMeta(source, readExports(source, await scriptReader(source))).meta;
}
