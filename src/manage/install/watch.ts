import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../../base/errors.ts";
import { isClutter } from "../../loader/layout.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Reporter } from "../../registry/reporter.ts";
import type { ModulesFolder } from "./folder.ts";
import { type ModuleControls, pathsIn, type Reloaded } from "./module-controls.ts";

// Files are polled, since change events are lost with an editor's rename, and on a container's or a network's mounts.
const POLL_MS = 200;
const EDITORS_OWN = /^[.#]|~$/;

interface WatchParts {
  folder: ModulesFolder;
  registry: Registry;
  reporter: Reporter;
  controls: ModuleControls;
}

/** Reloads modules as their files are saved, added and removed. Never rejects, and resolves after `signal` aborts. */
export async function watchModules(parts: WatchParts, signal: AbortSignal): Promise<void> {
  // The paths of modules outside the folder. The registry forgets such a module when its file is deleted, but the file
  // may come back.
  const outside = new Set<string>();
  const look = (): string => {
    for (const path of pathsIn(parts.registry)) if (parts.folder.nameOf(path) === null) outside.add(path);
    // A module may be a link to a folder, so each is a root of its own: links within one are not followed.
    const roots = new Set([parts.folder.path, ...outside, ...pathsIn(parts.registry)]);
    return [...new Set([...roots].flatMap((path) => stampsOf(path)))].sort().join("\n");
  };
  let loaded = look();
  let seen = loaded;
  while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
    const before = seen;
    seen = look();
    // A save may take several steps, so reload only once two polls in a row have seen the same files.
    if (seen === loaded || seen !== before) continue;
    loaded = seen;
    await reload(parts, outside).catch((error: unknown) =>
      parts.reporter.report("error", "Keymoji", `The modules could not be reloaded: ${messageOf(error)}`),
    );
  }
}

/** A line for each file at or under `path`, which changes when the file does. */
function stampsOf(path: string, mayEnter = true): string[] {
  try {
    const found = statSync(path);
    if (!found.isDirectory()) return [`${path} ${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}`];
    if (!mayEnter) return [path];
    return readdirSync(path, { withFileTypes: true })
      .filter(({ name }) => !isClutter(name) && !EDITORS_OWN.test(name))
      .flatMap((entry) => stampsOf(join(path, entry.name), entry.isDirectory()));
  } catch (error) {
    return [`${path} ${codeOf(error)}`];
  }
}

async function reload(parts: WatchParts, outside: Set<string>): Promise<void> {
  const known = pathsIn(parts.registry);
  announce(await parts.controls.rescan(), parts);
  for (const path of outside)
    if (!known.includes(path) && existsSync(path)) announce(await parts.controls.reload({ path }), parts);
}

function announce({ loaded, removed, problems }: Reloaded, { registry, reporter }: WatchParts): void {
  for (const name of loaded) reporter.report("info", name, `Reloaded ${name}.`);
  for (const name of removed) reporter.report("info", name, `Unloaded ${name}, whose files are gone.`);
  // A failed module with no earlier version has been reported already, so it is left out here.
  const reported = [...registry.failures, ...registry.modules].map(({ problem }) => problem);
  for (const problem of problems.filter((text) => !reported.includes(text)))
    reporter.report("error", "Keymoji", `The change was not loaded, and the earlier version stays: ${problem}`);
}
