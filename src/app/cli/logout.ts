import { hasSession } from "../../bot/has-account.ts";
import { logOut } from "../../matrix/auth/devices.ts";
import { endSession, liveSession } from "../../matrix/auth/session.ts";
import { describe, withLoginContext } from "./login-context.ts";
import { ACCOUNT_OPTIONS, accountFrom, type Subcommand } from "./subcommand.ts";

const NOT_SIGNED_IN = "Keymoji is not signed in.";

export const command: Subcommand = {
  options: { ...ACCOUNT_OPTIONS, local: { type: "boolean" } },
  async run(flags) {
    const config = accountFrom(flags);
    if (!hasSession(config)) {
      console.log(NOT_SIGNED_IN);
      return 0;
    }
    return withLoginContext(config, async (context) => {
      const session = liveSession(context);
      await (flags.local ? endSession(context.store, "signed out") : logOut(context.connections, context));
      if (!session) console.log(NOT_SIGNED_IN);
      else if (flags.local) console.log(`Forgot ${describe(session)}, which stays signed in on the server.`);
      else console.log(`Signed out ${describe(session)}. Modules' data is kept.`);
      if (config.matrix.accessToken !== undefined)
        console.log("The config still holds matrix.accessToken; remove or replace it before the next start.");
      else if (config.matrix.password !== undefined)
        console.log("The config still holds matrix.password, so the next start signs in again, as a new device.");
    });
  },
};
