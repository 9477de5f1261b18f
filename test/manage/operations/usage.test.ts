import { expect, test } from "vitest";
import { startBot } from "../../support/bot.ts";

test("the usage after a mistake is in the user's language", async () => {
  const { say } = await startBot();
  expect((await say(".webhook nothing"))[0]).toContain(
    ".webhook [module] [name] [secret|here|delete]\nList the webhooks",
  );
  await say(".lang de");
  expect((await say(".webhook nothing"))[0]).toContain(
    ".webhook [Modul] [Name] [secret|here|delete]\nDie Webhooks auflisten",
  );
});
