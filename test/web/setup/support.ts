import { join } from "node:path";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { Secrets } from "../../../src/base/secrets.ts";
import { SharedParts } from "../../../src/bot/shared-parts.ts";
import { BotSupervisor } from "../../../src/bot/supervisor.ts";
import { configSchema } from "../../../src/config/schema.ts";
import { openDataFolder } from "../../../src/db/open.ts";
import { playgroundOperations } from "../../../src/web/playground/operations.ts";
import { setupOperations } from "../../../src/web/setup/operations.ts";
import { scratch } from "../../support/bot.ts";
import { contractOf } from "../../support/openapi.ts";

const PANEL = { userId: "@panel:test", via: "panel" };

/** A supervisor with no account, which is stopped when the test ends. Its `logs` are not masked. */
export function openStation({ modules = {}, settings = {}, dataDir = join(scratch(), "data") } = {}) {
  const config = configSchema.parse({ dataDir, modules: { dir: scratch(modules) }, ...settings });
  const logs = [];
  const log = pino({ level: "debug" }, { write: (line) => logs.push(line) });
  const folder = openDataFolder(dataDir, log);
  const supervisor = new BotSupervisor({
    config,
    store: folder.store,
    log,
    secrets: new Secrets(),
    shared: new SharedParts(),
  });
  supervisor.admin.add(...setupOperations(supervisor), ...playgroundOperations(supervisor));
  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= supervisor.stopBot().then(folder.close);
    return closing;
  };
  onTestFinished(close);
  const contract = contractOf(supervisor);
  const ask = async (name, input = {}, actor = PANEL) => {
    const result = await supervisor.perform(name, input, actor);
    contract.checkResult(name, result);
    return result;
  };
  return { supervisor, config, logs, ask, close };
}
