import type { Accounts } from "../../bot/accounts.ts";
import { hasAccount } from "../../bot/has-account.ts";
import { DEFAULT_PORT } from "../../config/schema.ts";
import { isDiskTrouble } from "../../db/store.ts";
import { LINK_MINUTES, Passes } from "../api-keys/passes.ts";
import { ADDRESS_KEY } from "./address.ts";
import { PortInUse, startHttp } from "./server.ts";

function greeting(link: string, awaitsSetup: boolean): string {
  const again = `The link works once, for ${LINK_MINUTES} minutes; "keymoji panel" prints another.`;
  if (!awaitsSetup) return `Panel: ${link}\n${again}`;
  return `
No Matrix account is configured. Open the panel to play with modules, and to sign in:

  ${link}

${again}
Or stay in the terminal:

  keymoji try     chats with modules, with no account   (in a clone: npm start -- try)
  keymoji login   signs in, once this is stopped        (in a clone: npm start -- login)
`;
}

/** Starts the server and prints the panel's link. Resolves to the function that closes it. */
export async function openPanel(accounts: Accounts): Promise<() => Promise<void>> {
  const { config, store, log, signedIn } = accounts.top;
  const awaitsSetup = !accounts.hasNamed && !hasAccount(config);
  const server = await startHttp(accounts).catch((error) => {
    // If the default port is taken, run without HTTP, so that a second bot on one machine works with no settings.
    if (!(error instanceof PortInUse) || awaitsSetup || config.http.port !== DEFAULT_PORT) throw error;
    log.error(`${error.message} The bot runs without its panel, API and webhooks.`);
  });
  await store.durably(() => store.setSetting(ADDRESS_KEY, server?.url ?? null));
  if (server) {
    const link = await store.durably(() => new Passes(store).newLink(config.http.publicUrl ?? server.url));
    const announce = (): void => {
      log.child({}, { level: "info" }).info({ url: server.url }, "listening");
      // The link is a secret, so it is not logged: the log can be read in chat, and may be shipped elsewhere.
      console.error(greeting(link, awaitsSetup));
    };
    // Wait for the sign-in: if that fails the process ends, and its error message should be the only output.
    if (awaitsSetup || accounts.hasNamed) announce();
    else void signedIn.promise.then(announce);
  }
  return async () => {
    await server?.close();
    try {
      store.setSetting(ADDRESS_KEY, undefined);
    } catch (error) {
      if (!isDiskTrouble(error)) throw error;
    }
  };
}
