import { createHash } from "node:crypto";
import compareBuild from "semver/functions/compare-build.js";
import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { describeIssues } from "../../base/issues.ts";
import { decodeText } from "../../base/text.ts";
import { metaSchema } from "../../loader/meta-schema.ts";
import type { Meta } from "../../loader/types.ts";
import { fold } from "../../registry/manifest.ts";

export const INDEX_FILE = "index.json";
const FORMAT = 1;
const MOST_ENTRIES = 10_000;

/**
 * A list schema that checks the length first and stops at the first invalid item. zod's own reports every invalid item,
 * which for a million would take seconds.
 */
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
  keymoji: metaSchema.shape.keymoji,
  description: metaSchema.shape.description,
  tags: listOf(z.string().max(64), 100),
  author: metaSchema.shape.author,
  // Any text is accepted, so that a permission from a later Keymoji does not invalidate the index. A review reads the
  // permissions from the module's file anyway.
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

export function entryOf(meta: Meta, file: string, bytes: Uint8Array): Entry {
  const { name, version, keymoji, description, tags, author, permissions } = meta;
  return {
    name,
    version,
    keymoji,
    description,
    tags,
    author,
    permissions,
    file,
    size: bytes.length,
    sha256: sha256(bytes),
  };
}

function jsonIn(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    return undefined;
  }
}

/** Parses an untrusted index. `where` names it in error messages. */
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
