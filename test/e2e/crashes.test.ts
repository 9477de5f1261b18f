import { test } from "vitest";
import { expectExactlyOnce } from "./support/crashes.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { NioUser } from "./support/nio.ts";
import { TALLY } from "./support/tally.ts";

test.concurrent.for(["plain", "encrypted"])(
  "in %s rooms, commands, presses and dialog steps each take effect once through 20 kills",
  { timeout: 500_000 },
  async (kind, { onTestFinished }) => {
    const encrypted = kind === "encrypted";
    const [account, owner] = await Promise.all([User.register("bot"), (encrypted ? NioUser : User).register("owner")]);
    if (encrypted) onTestFinished(() => owner.close());
    const bot = await BotProcess.start({ account, owners: [owner], modules: { "tally.js": TALLY } });
    onTestFinished(() => bot.close());
    await expectExactlyOnce(bot, await Promise.all([0, 1, 2].map(() => Chat.open(owner, account, { encrypted }))));
  },
);
