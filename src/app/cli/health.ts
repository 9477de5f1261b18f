import { PlainError } from "../../base/errors.ts";
import { scoped } from "../../web/http/routes.ts";
import { serverAddress } from "./shared-database.ts";
import { ACCOUNT_OPTIONS, accountIn, configFrom, type Subcommand } from "./subcommand.ts";

const TIMEOUT_MS = 5000;

export const command: Subcommand = {
  options: ACCOUNT_OPTIONS,
  async run(flags) {
    const config = configFrom(flags, { needsSecrets: false });
    if (!config.http.enabled) {
      console.log("http.enabled is false, so there is no /health to ask.");
      return 0;
    }
    const address = serverAddress(config) + scoped("/health", accountIn(config, flags).account);
    const response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
      throw new PlainError(`Nothing answers at ${address}; is the bot running?`);
    });
    console.log(await response.text());
    return response.ok ? 0 : 1;
  },
};
