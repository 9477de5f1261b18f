// What `npm start` runs: the bot when there is an account, and otherwise a first taste of it.
import { listModules } from "../loader/source.ts";
import { NO_ACCOUNT } from "./advice.ts";
import { hasAccount } from "./has-account.ts";
import { CONFIG_OPTION, configFrom, type Subcommand } from "./subcommand.ts";

export const command: Subcommand = {
  options: CONFIG_OPTION,
  async run(flags) {
    const config = configFrom(flags);
    if (hasAccount(config)) return (await import("./run.ts")).runBot(config);
    console.log(`${NO_ACCOUNT}\n\nUntil then, here is "keymoji try".\n`);
    return (await import("./try.ts")).chat(config, await listModules(config.modules.dir));
  },
};
