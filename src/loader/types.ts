import { messageOf, PlainError } from "../base/errors.ts";
import type { Strings } from "../sdk/i18n/locale.ts";

/** A place in the author's source. `file` is relative to the module's folder, with forward slashes. */
export interface Location {
  file: string;
  line: number;
}

export interface Meta {
  name: string;
  description: string;
  version: string;
  /** The least version of Keymoji that it runs on. */
  keymoji?: string | undefined;
  tags: string[];
  author?: string | undefined;
  dependencies: string[];
  requires: Record<string, string>;
  permissions: string[];
}

/** A module's files, read into memory from a single file, a folder or a zip. */
export interface ModuleSource {
  /** What the owner calls it, such as `lunch.zip`. */
  label: string;
  entry: string;
  files: ReadonlyMap<string, Uint8Array>;
}

/** One locale file. */
export interface Catalog {
  tag: string;
  file: string;
  strings: Strings;
  /** The module's description and its commands' help, by paths such as `$help.ping`. */
  about: Record<string, string>;
  /** Where each key and path is. */
  lines: Record<string, number>;
}

/** A module as one script for the sandbox. */
export interface Bundle {
  label: string;
  /** The hash of the module's own files, without its dependencies. */
  hash: string;
  meta: Meta;
  metaAt: Location;
  classAt: Location;
  code: string;
  /** Tells one `code` from another, without unpacking it. */
  codeHash: string;
  sourceMap: string;
  catalogs: Catalog[];
  /** The files in `locales/` that are not named for a language. */
  skippedLocales: Problem[];
}

export interface Problem {
  at?: Location | undefined;
  /** What is wrong, and how to mend it. */
  message: string;
}

/** The problem to report when the build tools fail without pointing at anything in the module. */
export function unbuildable(error: unknown): Problem {
  return { message: `could not be built (${messageOf(error)}); try again, or simplify the code` };
}

/** A module that breaks the contract. Each problem is a line such as `lunch.zip: index.ts:4: …`. */
export class ModuleError extends PlainError {
  override name = "ModuleError";

  constructor(
    label: string,
    readonly problems: Problem[],
  ) {
    super(problems.map((problem) => `${describePlace(label, problem.at)}: ${problem.message}`).join("\n"));
  }
}

/** A module for a later Keymoji. Whatever else seems wrong with it may be right there, so nothing else is reported. */
export class NewerKeymojiError extends ModuleError {}

function describePlace(label: string, at: Location | undefined): string {
  if (!at) return label;
  return at.file === label ? `${label}:${at.line}` : `${label}: ${at.file}:${at.line}`;
}

export type Compiled = Omit<Bundle, "codeHash" | "label" | "hash">;
