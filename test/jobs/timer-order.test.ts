import { expect, test } from "vitest";
import { moduleSource, startBot } from "../support/bot.ts";

test("a timer that waits for the outside does not hold up the module's next", async () => {
  const body = `@loader.timer() async due(_mx, { data }) { if (data) await utils.sleep("1h"); return "due " + data; }
    @loader.command({ help: "h" }) async set() {
      await utils.setTimer(this.due, { after: 10, data: true });
      await utils.setTimer(this.due, { after: 11, data: false });
    }`;
  const { say, advance, last } = await startBot({ "a.ts": moduleSource("A", body) });
  await say(".set");
  await advance(12_000);
  expect(last().body).toBe("due false");
});
