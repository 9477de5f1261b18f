import { expect, test } from "vitest";
import { TRANSLATIONS, WORDS } from "../../../src/features/languages/words.ts";
import { slotsIn } from "../../../src/sdk/i18n/locale.ts";
import { GUEST, moduleSource, startBot } from "../../support/bot.ts";

test("each translation has the slots of its English", () => {
  for (const words of Object.values(TRANSLATIONS))
    for (const [key, english] of Object.entries(WORDS))
      expect(slotsIn(words[key]).sort(), key).toEqual(slotsIn(english).sort());
});

test("the host speaks each reader's language, and names them by a pill that does not ping", async () => {
  const body = `@loader.command({ help: "h", allowedFor: "everyone" }) boom() { throw new Error("no"); }
    @loader.command({ help: "h", allowedFor: "everyone" }) picky(mx, event) { throw new UsageError(event.args); }
    @loader.command({ help: "h" }) async keys(mx, event) {
      const rows = [[new EmojiButton({ emoji: "👍", data: 1 })]];
      await utils.answer(mx, "keys", { event, replyMarkup: new EmojiKeyBoard({ rows, callback() {} }) });
    }`;
  const config = { rateLimit: { count: 3, per: "1h" } };
  const { say, tap, last } = await startBot({ "a.ts": moduleSource("A", body) }, { config });
  const guest = { as: GUEST };
  await say(".refusals explained");
  await say(".lang room ru");
  await say(".lang de-AT", guest);
  expect(await say(".boom")).toEqual([expect.stringMatching(/^В модуле A произошла ошибка \(код \w{8}\)\.$/)]);
  expect(await say(".keys", guest)).toEqual(["Du darfst .keys nicht verwenden: Das ist für sudo."]);
  expect(await say(".picky <b>{usage}", guest)).toEqual(["<b>{usage}\n\nVerwendung: .picky\nh"]);
  expect(last().content.formatted_body).toBeUndefined();
  await say(".boom", guest);
  expect(await say(".boom", guest)).toEqual(["Zu viele Anfragen; versuche es in 60 Min. wieder."]);
  await say(".keys");
  expect(await tap("👍", guest)).toEqual([expect.stringMatching(/^guest: Du darfst diese Tastatur nicht/)]);
  expect(last().content.formatted_body).toContain('<a href="https://matrix.to/#/%40guest%3Atest">guest</a>');
  expect(last().content["m.mentions"]).toEqual({});
});
