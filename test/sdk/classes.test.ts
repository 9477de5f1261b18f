import { expect, test } from "vitest";
import { moduleSource, startBot } from "../support/bot.ts";

test("handlers may be in a second class, unless two that are stored by name clash", async () => {
  const top = `class Part extends loader.Module {
    @loader.command({ help: "h" }) async soon() { await utils.setTimer(this.due, { after: 5 }); }
    @loader.timer() due() { return "due"; }
  }`;
  const clashing = moduleSource("B", "part = new Part(); @loader.timer() due() {}", {
    top: top.replace("soon", "later"),
  });
  const { say, advance, last, bot } = await startBot({
    "a.ts": moduleSource("A", "part = new Part();", { top }),
    "b.ts": clashing,
  });
  await say(".soon");
  await advance(6000);
  expect(last().body).toBe("due");
  expect(bot.parts.registry.problems.join()).toContain("two classes have a @loader.timer called due");
});
