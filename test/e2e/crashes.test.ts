import { onTestFinished, test } from "vitest";
import { expectExactlyOnce } from "./support/crashes.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { TALLY } from "./support/tally.ts";

test("commands, presses and dialog steps each take effect once through 20 kills", { timeout: 400_000 }, async () => {
  const [account, owner] = await Promise.all([User.register("bot"), User.register("owner")]);
  const bot = await BotProcess.start({ account, owners: [owner], modules: { "tally.js": TALLY } });
  onTestFinished(() => bot.close());
  await expectExactlyOnce(bot, await Promise.all([0, 1, 2].map(() => Chat.open(owner, account))));
});
