import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { createLogger } from "../../base/log.ts";
import { Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import { watchModules } from "../../manage/install/watch.ts";
import { LocalBot } from "../../testing/local-bot.ts";
import { CONFIG_OPTION, onTermination, type Subcommand, scratchConfigFrom } from "./subcommand.ts";
import { TerminalChat, YOU } from "./terminal-chat.ts";

// A handler that is waiting for a timer or the network gets this long before the next line is read.
const TIMEOUT_MS = 5000;

export const command: Subcommand = {
  options: CONFIG_OPTION,
  takesOperands: true,
  run: (flags, paths) => chat(scratchConfigFrom(flags), paths),
};

/** Chats with the modules until standard input ends. Resolves to 1 when one of them failed to load. */
async function chat(config: Config, modulePaths: string[]): Promise<number> {
  const terminated = onTermination();
  const secrets = new Secrets();
  const log = await createLogger(config.logLevel, secrets, 2);
  // What is installed here goes to a scratch folder, and not among the real modules.
  const modules = { ...config.modules, dir: await mkdtemp(join(tmpdir(), "keymoji-try-")) };
  const bot = new LocalBot({
    config: { ...config, owners: [YOU], logRoom: undefined, modules },
    userId: "@keymoji:localhost",
    modulePaths,
    log,
    secrets,
  });
  const terminal = new TerminalChat(bot, (text) => console.log(text));
  const ended = new AbortController();
  let watching: Promise<void> | undefined;
  try {
    await bot.start();
    watching = watchModules(bot.parts, ended.signal);
    const first = bot.parts.registry.command("counter")
      ? `${config.prefix}counter and then /tap ➕`
      : `${config.prefix}help`;
    console.log(`Type ${first}. "/tap EMOJI" or "/tap NUMBER" presses the latest keyboard; Ctrl-D leaves.`);
    console.log(
      `"/as guest" makes you a user with no rights, and "/as you" the owner again. Saved files are reloaded.`,
    );
    const lines = createInterface({ input: process.stdin, output: process.stdout, prompt: "> ", signal: terminated });
    const isInteractive = process.stdin.isTTY && process.stdout.isTTY;
    if (isInteractive) lines.prompt();
    for await (const line of lines) {
      if (!isInteractive) console.log(`> ${line}`);
      terminal.enter(line);
      await bot.settle(TIMEOUT_MS);
      terminal.show();
      if (isInteractive) lines.prompt();
    }
    if (isInteractive) console.log();
    return bot.parts.registry.problems.length > 0 ? 1 : 0;
  } finally {
    ended.abort();
    await watching;
    await bot.close();
    await rm(modules.dir, { recursive: true, force: true });
    terminal.show();
  }
}
