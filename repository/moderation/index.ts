import { around, loader } from "keymoji";
import { config } from "./config.ts";
import { Filters } from "./filters.ts";
import { refusalText } from "./part.ts";
import { Purges } from "./purges.ts";
import { Reports } from "./reports.ts";
import { Sanctions } from "./sanctions.ts";
import { strings } from "./strings.ts";
import { Warnings } from "./warnings.ts";

export const Meta = {
  name: "Moderation",
  description: "Warns, mutes, bans, purges and filters, for those with the room's power; takes reports",
  version: "1.0.0",
  tags: ["rooms", "moderation"],
  permissions: ["moderate", "intercept", "read:rooms", "read:history", "send:any-room"],
  dependencies: ["htmlparser2@^10", "parse-duration@^2", "re2js@^2.10"],
};

export class ModerationModule extends loader.Module {
  strings = strings;
  config = config;
  middleware = loader.use(around((_ctx, next) => next().catch(refusalText)));

  sanctions = new Sanctions();
  warnings = new Warnings(this.sanctions);
  purges = new Purges();
  filters = new Filters(this.sanctions);
  reports = new Reports(this.sanctions);
}
