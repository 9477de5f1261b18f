import { randomUUID } from "node:crypto";
import { PlainError } from "../../base/errors.ts";
import { Audit } from "../../manage/audit.ts";
import { LINK_MINUTES, Passes } from "../../web/api-keys/passes.ts";
import { serverAddress, withSharedDatabase } from "./shared-database.ts";
import { CONFIG_OPTION, configFrom, type Subcommand } from "./subcommand.ts";

export const command: Subcommand = {
  options: { ...CONFIG_OPTION, "sign-out": { type: "boolean" } },
  async run(flags) {
    const config = configFrom(flags);
    if (!config.http.enabled) throw new PlainError("The panel is off; set http.enabled to true.");
    const address = config.http.publicUrl ?? serverAddress(config);
    const link = await withSharedDatabase(config, (store) => {
      const passes = new Passes(store);
      const operation = flags["sign-out"] ? "panel.signOut" : "panel.link";
      return store.durably(() => {
        new Audit(store).record({ step: randomUUID(), operation, actor: { via: "cli", userId: "" }, input: {} }, "ok");
        if (flags["sign-out"]) passes.endAll();
        return passes.newLink(address);
      });
    });
    console.log(link);
    console.error(`The link works once, for ${LINK_MINUTES} minutes, while Keymoji runs.`);
    return 0;
  },
};
