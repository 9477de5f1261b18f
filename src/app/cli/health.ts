import { PlainError } from "../../base/errors.ts";
import { serverAddress } from "./shared-database.ts";
import { CONFIG_OPTION, configFrom, type Subcommand } from "./subcommand.ts";

const TIMEOUT_MS = 5000;

export const command: Subcommand = {
  options: CONFIG_OPTION,
  async run(flags) {
    const config = configFrom(flags);
    if (!config.http.enabled) {
      console.log("http.enabled is false, so there is no /health to ask.");
      return 0;
    }
    const address = serverAddress(config);
    const response = await fetch(`${address}/health`, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
      throw new PlainError(`Nothing answers at ${address}/health; is the bot running?`);
    });
    console.log(await response.text());
    return response.ok ? 0 : 1;
  },
};
