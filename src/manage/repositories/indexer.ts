import { randomUUID } from "node:crypto";
import { readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import eq from "semver/functions/eq.js";
import { codeOf, messageOf, PlainError } from "../../base/errors.ts";
import type { Config, Limits } from "../../config/schema.ts";
import { listModules, readSource, sourceFromBytes } from "../../loader/source.ts";
import type { Bundle } from "../../loader/types.ts";
import { Builder } from "../../registry/builder.ts";
import { keyOf } from "../../registry/manifest.ts";
import { type Entry, entryOf, formatIndex, INDEX_FILE, parseIndex, sha256 } from "./format.ts";
import { packSource } from "./pack.ts";

/** What a static site holds beside its modules. */
const SITE_FILE = /\.(?:json|html?|css|txt|ico|png|jpe?g|svg|webp)$|^(?:CNAME|_headers|_redirects)$/i;

interface Item {
  /** The name of its file or folder. */
  label: string;
  /** The file that the index lists. For a folder, that is a zip which has yet to be written. */
  file: string;
  bytes: Uint8Array;
  bundle: Bundle;
}

const isFolder = ({ label, file }: Item): boolean => label !== file;

const isSameVersion = ({ bundle: a }: Item, { bundle: b }: Item): boolean =>
  keyOf(a) === keyOf(b) && eq(a.meta.version, b.meta.version);

/** Writes the index of a folder, and the zips of the modules that are folders. If any is broken, nothing is written. */
export async function writeIndex(dir: string, config: Config): Promise<Entry[]> {
  if (!(await holdsFolder(dir))) throw new PlainError(`${dir} is not a folder; name the one that holds the modules.`);
  const builder = new Builder(config, undefined);
  const problems: string[] = [];
  const items: Item[] = [];
  await builder.batch(async () => {
    for (const path of await listModules(dir)) {
      if (SITE_FILE.test(basename(path))) continue;
      try {
        items.push(await readItem(path, builder, config.limits));
      } catch (error) {
        problems.push(error instanceof PlainError ? error.message : `${basename(path)}: ${messageOf(error)}`);
      }
    }
  });
  const listed = await withoutSuperseded(items, config.limits);
  problems.push(...clashesIn(listed));
  if (problems.length > 0) throw new PlainError([...problems, `${INDEX_FILE} was not written.`].join("\n"));

  const entries = listed.map(({ bundle, file, bytes }) => entryOf(bundle.meta, file, bytes));
  const index = Buffer.from(formatIndex(entries));
  // Validate first: an index that bots would refuse, say for an odd file name, must not replace one that works.
  parseIndex(index, `The new ${INDEX_FILE}`);
  for (const { file, bytes } of listed.filter(isFolder)) await replaceFile(dir, file, bytes);
  await replaceFile(dir, INDEX_FILE, index);
  return entries;
}

async function holdsFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() === true;
}

async function readItem(path: string, builder: Builder, limits: Limits): Promise<Item> {
  const label = basename(path);
  const source = await readSource(path, limits);
  const needsPacking = await holdsFolder(path);
  const bytes = needsPacking ? await packSource(source) : await readFile(path);
  // Build from the packed bytes, since those are what bots will download.
  const bundle = await builder.build(await sourceFromBytes(label, bytes, limits), { preview: true });
  return { label, file: needsPacking ? `${bundle.meta.name}-${bundle.meta.version}.zip` : label, bytes, bundle };
}

/**
 * Where a folder and a zip hold the same version, keeps one: the zip if their contents match, or else the folder, if an
 * earlier run of this command made the zip. A zip that was made some other way is never replaced.
 */
async function withoutSuperseded(items: Item[], limits: Limits): Promise<Item[]> {
  const superseded = new Set<Item>();
  for (const folder of items.filter(isFolder)) {
    const zip = items.find((item) => item.label === folder.file && !isFolder(item) && isSameVersion(item, folder));
    if (!zip) continue;
    if (zip.bundle.hash === folder.bundle.hash) superseded.add(folder);
    else if (sha256(await packSource(await sourceFromBytes(zip.file, zip.bytes, limits))) === sha256(zip.bytes))
      superseded.add(zip);
  }
  return items.filter((item) => !superseded.has(item));
}

function clashesIn(items: Item[]): string[] {
  return items.flatMap((item, index) => {
    const { name, version } = item.bundle.meta;
    const twin = items.slice(0, index).find((other) => isSameVersion(other, item));
    if (twin) return `${twin.label} and ${item.label} are both ${name} ${version}; remove one, or change its version`;
    const occupant = items.find((other) => other.label === item.file && !isSameVersion(other, item));
    return occupant ? `${item.label} would be packed as ${item.file}, which holds something else; rename that` : [];
  });
}

/** A server that is serving the folder gives out the old file or the new one, never a part. */
async function replaceFile(dir: string, name: string, bytes: Uint8Array): Promise<void> {
  const draft = join(dir, `.keymoji-${randomUUID()}`);
  try {
    await writeFile(draft, bytes, { flush: true });
    await rename(draft, join(dir, name));
  } catch (error) {
    await rm(draft, { force: true });
    throw new PlainError(`${join(dir, name)} cannot be written (${codeOf(error)}); check the folder and its disk.`);
  }
}
