import { posix } from "node:path";
import { type Limits, MIB } from "../config/schema.ts";
import { isCompanion, isScript, MAUBOT, PYTHON } from "./formats.ts";
import { ModuleError, type ModuleSource } from "./types.ts";

export interface PackageFile {
  path: string;
  bytes: Uint8Array;
}

const CLUTTER = /^(?:\.git|node_modules|__MACOSX|\._.*|\.DS_Store|Thumbs\.db|desktop\.ini|Icon\r)$/is;
const INDEX = /(?:^|\/)index\.m?[jt]s$/i;
const TOOLING = /(?:^|\/)\.|\.config\.[^./]+$/i;

/** An error about a module as a whole. */
export function refusal(label: string, message: string): ModuleError {
  return new ModuleError(label, [{ message }]);
}

/** Quotes and shortens untrusted text, so that it fits on one line of a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 120 ? `${text.slice(0, 120)}…` : text);
}

export function mebibytes(bytes: number): string {
  return `${Number((bytes / MIB).toPrecision(3))} MiB`;
}

/** Whether a file or folder of this name was left by a tool, and is no part of a module. */
export function isClutter(name: string): boolean {
  return CLUTTER.test(name);
}

/** Equal for two paths that Windows or macOS takes for the same file. */
export function foldPath(path: string): string {
  return path.normalize("NFC").toLowerCase();
}

/** Counts a package's files before they are read, and throws once they pass a limit. */
export function createTally(label: string, limits: Limits): (path: string, size: number) => void {
  let [files, bytes] = [0, 0];
  return (path, size) => {
    files += 1;
    bytes += size;
    if (files > limits.entries) {
      throw refusal(label, `holds more than ${limits.entries} files (limits.entries); leave out what is not needed`);
    }
    if (bytes > limits.unpacked) {
      const limit = `${mebibytes(limits.unpacked)} (limits.unpacked)`;
      throw refusal(label, `${quote(path)} takes the unpacked size past ${limit}; leave out what is not needed`);
    }
  };
}

/** The module among the files of a folder or a zip: its entry, and all that lies beside and below it. */
export function toSource(label: string, all: PackageFile[]): ModuleSource {
  const paths = all.map(({ path }) => path);
  checkDistinct(label, paths);
  const entry = findEntry(label, paths);
  const root = folderOf(entry);
  const files = all
    .filter(({ path }) => path.startsWith(root))
    .map(({ path, bytes }) => [path.slice(root.length), bytes] as const);
  return { label, entry: entry.slice(root.length), files: new Map(files) };
}

function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}

function checkDistinct(label: string, paths: string[]): void {
  // With a trailing slash, a path sorts right before any duplicate of it, and before any path that uses it as a folder.
  const sorted = paths
    .map((path) => ({ path, key: `${foldPath(path)}/` }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
  for (const [index, { path, key }] of sorted.entries()) {
    const next = sorted[index + 1];
    if (!next?.key.startsWith(key)) continue;
    throw refusal(label, `has duplicate entries, ${quote(path)} and ${quote(next.path)}; keep one of them`);
  }
}

function findEntry(label: string, paths: string[]): string {
  const depth = (path: string): number => path.split("/").length;
  const scripts = paths
    .filter((path) => isScript(path) && !isCompanion(path) && !TOOLING.test(path))
    .sort((a, b) => depth(a) - depth(b));
  const [entry, ...others] = scripts.filter((path) => INDEX.test(path));
  const has = (pattern: RegExp): boolean => paths.some((path) => pattern.test(posix.basename(path)));
  if (has(/^maubot\.yaml$/i)) throw refusal(label, MAUBOT);

  if (entry) {
    const root = folderOf(entry);
    const rival = others.find((path) => !path.startsWith(root) || depth(path) === depth(entry));
    if (rival) throw refusal(label, `has two entry points, ${quote(entry)} and ${quote(rival)}; keep one of them`);
    if (depth(entry) === depth(scripts[0] ?? entry) || /(?:^|\/)src\/$/.test(root)) return entry;
  }
  if (has(/\.py$/i)) throw refusal(label, PYTHON);
  if (scripts[0] && scripts.length === 1) return scripts[0];
  if (scripts.length === 0 && has(/\.zip$/i)) throw refusal(label, "holds another zip; use the inner one");
  throw refusal(label, "has no index.ts or index.js at its top; give that name to the file that exports Meta");
}
