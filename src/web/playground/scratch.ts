import { cp, mkdir, realpath } from "node:fs/promises";
import { basename, join } from "node:path";
import { codeOrMessageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { packageRoot } from "../../base/paths.ts";
import { type Config, configSchema } from "../../config/schema.ts";
import { isClutter } from "../../loader/layout.ts";
import { listModules } from "../../loader/source.ts";
import { USERS } from "./transcript.ts";

/**
 * The playground's config. Only the settings named here are copied, so that the real bot's account, storage, log room
 * and private hosts cannot leak into it.
 */
export function scratchConfig({ prefix, limits, modules }: Config, folder: string): Config {
  const settings = {
    owners: [USERS.owner],
    prefix,
    dataDir: join(folder, "data"),
    modules: { dir: join(folder, "modules"), registry: modules.registry },
  };
  return { ...configSchema.parse(settings), limits };
}

/** Copies the modules in `from`, or the package's examples when it has none. */
export async function copyModules(from: string, to: string, log: Logger): Promise<void> {
  const own = await listModules(from);
  await mkdir(to);
  for (const path of own.length > 0 ? own : await listModules(join(packageRoot, "community"))) {
    try {
      // A module may be a symlink. Its target is copied, so that the playground cannot reach the real files. Symlinks
      // inside it stay as they are, since the loader does not follow them.
      const source = await realpath(path);
      const filter = (each: string): boolean => each === source || !isClutter(basename(each));
      await cp(source, join(to, basename(path)), { recursive: true, verbatimSymlinks: true, filter });
    } catch (error) {
      log.warn(`${basename(path)} could not be copied (${codeOrMessageOf(error)}), so it is left out.`);
    }
  }
}
