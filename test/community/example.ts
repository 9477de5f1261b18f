import { onTestFinished } from "vitest";
import { startBot } from "../../src/testing/index.ts";

export { GUEST } from "../../src/testing/index.ts";

/** A test bot with one of the example modules. */
export async function startExample(name) {
  const bot = await startBot({ modules: [new URL(`../../community/${name}`, import.meta.url)] });
  onTestFinished(() => bot.close());
  return bot;
}
