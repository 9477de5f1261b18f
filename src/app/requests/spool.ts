// The command line asks the running service for an operation through files in the top-level data folder. That needs no
// port and no key, and is open to exactly those who may read the database.
import { chmodSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";

export const requestSchema = z.object({ account: z.string().optional(), operation: z.string(), input: z.unknown() });
export type Request = z.output<typeof requestSchema>;
export type Reply = { result?: unknown } | { error: string };

/** The endings of a request's files: it is asked, then taken by the service, and then answered. */
export const ASKED = ".asked";
export const TAKEN = ".taken";
export const ANSWERED = ".answered";

/** The asker withdraws a request that has not been taken by then. */
export const TAKE_TIMEOUT_MS = 15_000;

export function spoolOf(dataDir: string): string {
  return join(dataDir, "requests");
}

/** The file appears whole. The folder is private, and the file is not, so that root can ask a service of another user. */
export function publish(path: string, value: Request | Reply): void {
  writeFileSync(`${path}.draft`, JSON.stringify(value));
  chmodSync(`${path}.draft`, 0o644);
  renameSync(`${path}.draft`, path);
}
