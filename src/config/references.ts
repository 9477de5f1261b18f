import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { codeOrMessageOf } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";

/** A value that is kept elsewhere, as a secret is: in a file, or in an environment variable. */
export type Reference = { file: string } | { env: string };

/** The text behind a reference, or why there is none. Neither is set if the reader may go on without it. */
export type Resolver = (reference: Reference, account: string | undefined) => { text?: string; problem?: string };

export function resolvePath(base: string, path: string): string {
  return /^~($|[/\\])/.test(path) ? join(homedir(), path.slice(1)) : resolve(base, path);
}

/** Files are found from `base`. Unless its account `needsSecrets`, a reference that cannot be read counts as left out. */
export function resolverFor(
  base: string,
  env: NodeJS.ProcessEnv,
  needsSecrets: (account: string | undefined) => boolean,
): Resolver {
  return (reference, account) => {
    const found = "env" in reference ? fromVariable(reference.env, env) : fromFile(resolvePath(base, reference.file));
    return found.text === undefined && !needsSecrets(account) ? {} : found;
  };
}

function fromVariable(name: string, env: NodeJS.ProcessEnv): ReturnType<Resolver> {
  const text = env[name];
  return text ? { text } : { problem: `is to come from the variable ${name}, which is not set` };
}

function fromFile(path: string): ReturnType<Resolver> {
  try {
    // Editors and `echo` end a file with a line break, which is no part of the value.
    const text = decodeText(readFileSync(path)).replace(/\n+$/, "");
    return text ? { text } : { problem: `is to come from ${path}, which is empty` };
  } catch (error) {
    return { problem: `is to come from ${path}, which cannot be read (${codeOrMessageOf(error)})` };
  }
}
