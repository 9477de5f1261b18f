import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, rmSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, codeOrMessageOf, PlainError } from "../../base/errors.ts";
import { isInUse } from "../../db/open.ts";
import type { InputOf, OperationName, OutputOf } from "../../manage/types/operations.ts";
import { ANSWERED, ASKED, publish, type Reply, spoolOf, TAKE_TIMEOUT_MS, TAKEN } from "./spool.ts";

const POLL_MS = 20;
const CHECK_EVERY_MS = 1000;

/** Has the service that runs on `dataDir` perform an operation, for one of its accounts. */
export async function askService<N extends OperationName>(
  { dataDir, account }: { dataDir: string; account?: string | undefined },
  operation: N,
  input: InputOf<N>,
): Promise<OutputOf<N>> {
  const path = join(spoolOf(dataDir), randomUUID());
  const notRunning = new PlainError(
    `Keymoji is not running on ${dataDir}, so nothing was done; start it, or check --config.`,
  );
  try {
    if (!isInUse(dataDir)) throw notRunning;
    // At its very first start, the service makes the folder a moment after it has taken the lock.
    if (!existsSync(spoolOf(dataDir))) await sleep(CHECK_EVERY_MS);
    publish(path + ASKED, { account, operation, input });
  } catch (error) {
    if (error === notRunning || codeOf(error) === "ENOENT") throw notRunning;
    throw new PlainError(
      `Keymoji cannot be asked through ${dataDir} (${codeOrMessageOf(error)}); run this as the user who runs the bot.`,
    );
  }
  for (let waited = POLL_MS; !existsSync(path + ANSWERED); waited += POLL_MS) {
    await sleep(POLL_MS);
    if (waited % CHECK_EVERY_MS > 0) continue;
    const hasStopped = !isInUse(dataDir);
    if ((hasStopped || waited >= TAKE_TIMEOUT_MS) && withdraw(path)) throw notRunning;
    if ((hasStopped || !hasFiles(path)) && !existsSync(path + ANSWERED))
      throw new PlainError("Keymoji stopped before it answered, and may or may not have done this.");
  }
  const reply = JSON.parse(readFileSync(path + ANSWERED, "utf8")) as Reply;
  rmSync(path + ANSWERED);
  if ("error" in reply) throw new PlainError(reply.error);
  return reply.result as OutputOf<N>;
}

/** False once a service that has started again has cleared the request away. They are looked for in their order. */
function hasFiles(path: string): boolean {
  return [ASKED, TAKEN, ANSWERED].some((ending) => existsSync(path + ending));
}

/** False if the service has taken the request. */
function withdraw(path: string): boolean {
  try {
    unlinkSync(path + ASKED);
    return true;
  } catch {
    return false;
  }
}
