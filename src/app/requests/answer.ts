import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, watch } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf, PlainError } from "../../base/errors.ts";
import type { Accounts } from "../../bot/accounts.ts";
import { ANSWERED, ASKED, publish, type Reply, requestSchema, spoolOf, TAKE_TIMEOUT_MS, TAKEN } from "./spool.ts";

// A script may well ask just after it has started the service.
const START_WAIT_MS = 20_000;
const POLL_MS = 500;

/** A request that an earlier run took is not done again, and an older one has nobody waiting for it. */
function isAbandoned(path: string): boolean {
  const age = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  return path.endsWith(TAKEN) || age > TAKE_TIMEOUT_MS;
}

/** Performs what the command line asks for, until the returned function is called. */
export function answerRequests(accounts: Accounts): () => void {
  const { config, log } = accounts.top;
  const folder = spoolOf(config.dataDir);
  const complain = (error: unknown): void => log.error({ err: error }, "The command line could not be answered");

  async function perform(json: string): Promise<Reply> {
    let supervisor = accounts.top;
    try {
      const { account, operation, input } = requestSchema.parse(JSON.parse(json));
      supervisor = await accounts.require(account);
      if (!supervisor.admin.find(operation)) await supervisor.started(START_WAIT_MS);
      return { result: await supervisor.perform(operation, input, { via: "cli", userId: "" }) };
    } catch (error) {
      if (!(error instanceof PlainError)) supervisor.log.error({ err: error }, "A request of the command line failed");
      return { error: supervisor.secrets.mask(messageOf(error)) };
    }
  }

  async function answer(path: string): Promise<void> {
    try {
      renameSync(path + ASKED, path + TAKEN);
    } catch (error) {
      // The asker has given up.
      if (codeOf(error) === "ENOENT") return;
      throw error;
    }
    publish(path + ANSWERED, await perform(readFileSync(path + TAKEN, "utf8")));
    rmSync(path + TAKEN, { force: true });
  }

  function look(): void {
    try {
      for (const name of readdirSync(folder))
        if (name.endsWith(ASKED)) answer(join(folder, name.slice(0, -ASKED.length))).catch(complain);
    } catch (error) {
      if (codeOf(error) !== "ENOENT") complain(error);
    }
  }

  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const name of readdirSync(folder))
      if (isAbandoned(join(folder, name))) rmSync(join(folder, name), { force: true });
    // Some may have been asked for while the service was starting.
    setImmediate(look);
  } catch (error) {
    complain(error);
  }
  try {
    const watcher = watch(folder, { persistent: false }, look).on("error", complain);
    return () => watcher.close();
  } catch {
    // The system has no watches left, or the file system offers none.
    const polling = setInterval(look, POLL_MS).unref();
    return () => clearInterval(polling);
  }
}
