import { randomUUID } from "node:crypto";
import { PlainError } from "../../base/errors.ts";
import { Audit } from "../../manage/audit.ts";
import { LINK_MINUTES, Passes } from "../../web/api-keys/passes.ts";
import { serverAddress, withSharedDatabase } from "./shared-database.ts";
import { ACCOUNT_OPTIONS, accountIn, configFrom, type Subcommand } from "./subcommand.ts";

export const command: Subcommand = {
  options: { ...ACCOUNT_OPTIONS, "sign-out": { type: "boolean" } },
  async run(flags) {
    const config = configFrom(flags, { needsSecrets: false });
    const chosen = accountIn(config, flags);
    if (!config.http.enabled) throw new PlainError("The panel is off; set http.enabled to true.");
    const address = config.http.publicUrl ?? serverAddress(config);
    const link = await withSharedDatabase(chosen, (store) => {
      const passes = new Passes(store);
      const operation = flags["sign-out"] ? "panel.signOut" : "panel.link";
      return store.durably(() => {
        new Audit(store).record({ step: randomUUID(), operation, actor: { via: "cli", userId: "" }, input: {} }, "ok");
        if (flags["sign-out"]) passes.endAll();
        return passes.newLink(address, chosen.account);
      });
    });
    console.log(link);
    const reach = chosen.account === undefined ? "" : ` It opens the account ${chosen.account} only.`;
    console.error(`The link works once, for ${LINK_MINUTES} minutes, while Keymoji runs.${reach}`);
    return 0;
  },
};
