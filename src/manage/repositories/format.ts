import { createHash } from "node:crypto";
import compareBuild from "semver/functions/compare-build.js";
import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { describeIssues } from "../../base/issues.ts";
import { decodeText } from "../../base/text.ts";
import { metaSchema } from "../../loader/meta-schema.ts";
import { fold } from "../../registry/manifest.ts";

export const INDEX_FILE = "index.json";
const FORMAT = 1;
const MOST_ENTRIES = 10_000;

/** The length is checked first, and the first wrong item ends the check: describing a million would take seconds. */
function listOf<Item extends z.ZodType>(item: Item, most: number): z.ZodType<z.output<Item>[]> {
  return z
    .array(z.unknown())
    .max(most)
    .transform((given, context) => {
      const items: z.output<Item>[] = [];
      for (const [at, value] of given.entries()) {
        const { data, error } = item.safeParse(value);
        for (const { path, message } of error?.issues ?? [])
          context.addIssue({ code: "custom", path: [at, ...path], message });
        if (error) return z.NEVER;
        items.push(data);
      }
      return items;
    });
}

function staysInside(path: string): boolean {
  return !/[\\\p{Cc}\p{Cs}]/u.test(path) && path.split("/").every((part) => !/^[. ]*$/.test(part));
}

const entrySchema = z.object({
  name: metaSchema.shape.name,
  version: metaSchema.shape.version,
  description: metaSchema.shape.description,
  tags: listOf(z.string().max(64), 100),
  author: metaSchema.shape.author,
  // Any text, so that a module for a later Keymoji does not spoil the index. A review reads them from the file.
  permissions: listOf(z.string().max(300), 100),
  file: z.string().max(1024).refine(staysInside, "must be a relative path inside the repository"),
  size: z.int().positive(),
  sha256: z.hash("sha256").toLowerCase(),
});

const headSchema = z.object({ format: z.int() });
const indexSchema = z.object({ modules: listOf(entrySchema, MOST_ENTRIES) });

/** One version of one module in an index. */
export type Entry = z.output<typeof entrySchema>;

export function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

function jsonIn(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    return undefined;
  }
}

/** Reads a stranger's index. `where` names it in a refusal. */
export function parseIndex(bytes: Uint8Array, where: string): Entry[] {
  const refuse = (reason: string): Refusal => new Refusal("invalid", `${where} ${reason}.`);
  const json = jsonIn(bytes);
  const format = headSchema.safeParse(json).data?.format;
  if (format === undefined) throw refuse('is not an index of modules; "keymoji index" writes one');
  if (format !== FORMAT) throw refuse(`has format ${format}, and this Keymoji reads format ${FORMAT}; upgrade Keymoji`);
  const index = indexSchema.safeParse(json);
  if (!index.success) throw refuse(`is not valid (${describeIssues(index.error)}); "keymoji index" writes it anew`);
  return index.data.modules;
}

/** The text of an index: by name, and then newest first, whatever order the entries come in. */
export function formatIndex(entries: Entry[]): string {
  const modules = entries.toSorted((a, b) => {
    const [first, second] = [fold(a.name), fold(b.name)];
    return first === second ? compareBuild(b.version, a.version) : first < second ? -1 : 1;
  });
  return `${JSON.stringify({ format: FORMAT, modules }, null, 2)}\n`;
}
