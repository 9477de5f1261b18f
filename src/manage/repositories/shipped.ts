// The repository inside the product: the modules of repository/, and the examples of community/.
import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { packageRoot } from "../../base/paths.ts";
import { configSchema } from "../../config/schema.ts";
import { listModules, readSource } from "../../loader/source.ts";
import { EXAMPLE_TAG } from "./choose.ts";
import { type Entry, entryOf } from "./format.ts";
import { packSource } from "./pack.ts";

// In a clone, community/ also holds what its owner has installed, so the examples are named.
const EXAMPLES = [
  "alerts.ts",
  "catalogue.ts",
  "convert",
  "counter.ts",
  "helpdesk.ts",
  "poll.ts",
  "reminders.ts",
  "survey.ts",
];
const FOLDER = join(packageRoot, "repository");
const CHAT = /^```chat(?: with=community\/(\S+))?\r?\n(.*?)^```/gms;

export interface ShippedModule {
  entry: Entry;
  bytes: Uint8Array;
  /** The chat in its README. */
  sample: string | undefined;
}

let reading: Promise<ShippedModule[]> | undefined;

/** Every version on offer. They are read when first asked for, and none is built or run. */
export function shippedModules(): Promise<ShippedModule[]> {
  reading ??= readAll();
  return reading;
}

async function readAll(): Promise<ShippedModule[]> {
  const modules = (await listModules(FOLDER)).map(async (path) => read(path, (await chatsIn(path)).get(undefined), []));
  const samples = await chatsIn(FOLDER);
  // A clone's owner may have uninstalled an example, or be in the middle of changing it.
  const examples = EXAMPLES.map((name) =>
    read(join(packageRoot, "community", name), samples.get(name), [EXAMPLE_TAG]).catch(() => []),
  );
  return (await Promise.all([...modules, ...examples])).flat();
}

async function read(path: string, sample: string | undefined, moreTags: string[]): Promise<ShippedModule> {
  const { declaredMeta } = await import("../../loader/declared-meta.ts");
  const source = await readSource(path, configSchema.parse({}).limits);
  const meta = await declaredMeta(source);
  const isScript = path.endsWith(".ts");
  const bytes = isScript ? await readFile(path) : await packSource(source);
  const file = basename(path) + (isScript ? "" : ".zip");
  return { entry: entryOf({ ...meta, tags: [...meta.tags, ...moreTags] }, file, bytes), bytes, sample };
}

/** The chats of a folder's README, by the example that each is with, if any. */
async function chatsIn(folder: string): Promise<Map<string | undefined, string>> {
  const readme = await readFile(join(folder, "README.md"), "utf8").catch(() => "");
  return new Map([...readme.matchAll(CHAT)].map(([, example, chat = ""]) => [example, chat.trimEnd()]));
}
