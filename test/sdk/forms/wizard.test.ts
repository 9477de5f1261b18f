import { describe, expect, it } from "vitest";
import { GUEST, OWNER, startBot, writeFiles } from "../../support/bot.ts";
import { formModule, MINUTE, replyTo } from "./support.ts";

const form = (steps, more = "") =>
  formModule(`wizard("form", { steps: { ${steps} }, done: (answers) => JSON.stringify(answers), ${more} })`);

const ORDER = form(`
  name: step.text("Name?", { label: "Name", schema: z.string().min(2, "Too short.") }),
  kilos: step.number("Kilos?", { optional: true }),
  size: step.select("Size?", ["S", { value: "L", label: "Large" }]),
  sure: step.confirm(({ name }) => "Sure, " + name + "?")`);

async function open(files, options) {
  const chat = await startBot(files, options);
  await chat.say(".go");
  const card = chat.last();
  const upgrade = (next) => chat.bot.restart(() => writeFiles(chat.folder, next));
  return {
    ...chat,
    card,
    upgrade,
    now: () => chat.shown(chat.bot.latestOf(card.id)),
    press: (key, as) => chat.tap(key, { message: chat.shown(chat.bot.latestOf(card.id)), as }),
  };
}

describe("a wizard", () => {
  it("asks below what is typed, edits its card after a tap, retries with the author's message, and survives a restart", async () => {
    const { say, press, now, bot, card, shown } = await open(ORDER);
    expect(now().body).toBe("Step 1 of 4\nName?\n\n✖️ Cancel");
    expect(await say("A")).toEqual(["Too short."]);
    expect(await say("skip")).toEqual(["This step cannot be skipped."]);
    expect(await say("Back")).toEqual(["This is the first step."]);
    expect(await say("<b>Ada</b>")).toEqual(["Step 2 of 4\nName: <b>Ada</b>\nKilos?\n\n↩️ Back · ⏭️ Skip · ✖️ Cancel"]);
    expect(shown(card.id)).toMatchObject({ body: card.body, buttons: [] });
    expect(await say("1,250")).toEqual([expect.stringContaining("1250 or 1.25")]);
    expect(await press("⏭️")).toEqual([]);
    expect(now().buttons.toSorted()).toEqual(["1️⃣", "2️⃣", "↩️", "✖️"].sort());
    // The key that Back had in version 0.1.0.
    await press("⬅️");
    await bot.restart();
    await say("1 200,5");
    await press("2️⃣");
    expect(await say("YES.")).toEqual(['{"name":"<b>Ada</b>","kilos":1200.5,"size":"L","sure":true}']);
    expect(now()).toMatchObject({ body: "Done.", buttons: [] });
  });

  it("ignores other users and idle keys, keeps users apart, and finishes once on a double tap", async () => {
    const { say, press, now, last, shown, tap, answersTo, bot } = await open(ORDER, { botLevel: 0 });
    await say(".go", { as: GUEST });
    const guests = last();
    await tap("🚫", { message: guests, as: OWNER });
    await press("🚫", GUEST);
    await say("Ada");
    expect(shown(guests.id).body).toContain("Name?");
    await say("skip");
    await say("large");
    await press("1️⃣");
    expect(now().body).toContain("Sure, Ada?");
    const twice = await answersTo(() => [1, 2].map(() => bot.tap(now(), OWNER, "✅")));
    expect(twice).toEqual(['{"name":"Ada","size":"L","sure":true}']);
    expect(await say("cancel", { as: GUEST })).toEqual(["Cancelled."]);
    expect(shown(guests.id).buttons).toEqual([]);
  });

  it("ends at a command, and closes the card of an earlier run", async () => {
    const { say, now, last, tap, advance, bot } = await open(ORDER);
    await say(".go");
    expect(now()).toMatchObject({ body: "This form has ended.", buttons: [] });
    const second = last();
    await say(".other");
    expect(await say("Ada")).toEqual([]);
    await tap("🚫", { message: second });
    await say(".go");
    await say(".other");
    await advance(11 * MINUTE);
    expect(bot.messages().filter(({ body }) => body !== "other")).toMatchObject(
      Array(3).fill({ body: "This form has ended.", buttons: [] }),
    );
  });

  it("tells of its timeout once, after downtime too, but takes an answer that came in time", async () => {
    const { say, post, now, last, advance, answersTo, bot } = await open(ORDER);
    await advance(9 * MINUTE);
    await say("Ada");
    expect(await answersTo(() => advance(9 * MINUTE))).toEqual([]);
    const sleep = () => bot.clock.advance(20 * MINUTE, async () => {});
    await bot.restart(() => [post("3"), sleep()][1]);
    expect(await answersTo(() => advance(MINUTE))).toEqual([]);
    expect(now().body).toContain("Size?");
    const told = await answersTo(async () => {
      await bot.restart(sleep);
      await advance(30 * MINUTE);
    });
    expect(told).toEqual(["Time ran out. Please start again."]);
    expect(last().content["m.mentions"]).toEqual({ user_ids: [OWNER] });
    expect(now().buttons).toEqual([]);
    expect(await say("S")).toEqual([]);
  });

  it("pages its options, and takes a number as it is meant, in a reply too", async () => {
    const { say, press, now } = await open(
      form(`a: step.text("A?"), b: step.number("B?", { optional: true }), size: step.select("Size?", [2, 4, 6]),
        c: step.number("C?"), day: step.select("Day?", () => ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"])`),
    );
    await say("1", replyTo(now()));
    await say("3", replyTo(now()));
    expect(await say("3")).toEqual(["Please choose one of the options."]);
    await say("2", replyTo(now()));
    await say("1", replyTo(now()));
    expect(now().buttons[0]).toBe("➡️");
    await press("➡️");
    for (const word of ["more", "Next"]) await say(word);
    expect(now().body).toContain("1️⃣ Sa\n2️⃣ Su\n➡️ More (2 / 2)");
    expect(await press("5️⃣")).toEqual([]);
    expect(await say("2")).toEqual(['{"a":"1","b":3,"size":2,"c":1,"day":"Su"}']);
  });

  it("keeps what still fits after an upgrade, and never gives an answer to another question", async () => {
    const { say, now, upgrade } = await open(form('a: step.text("A?"), b: step.text("B?"), c: step.confirm("C?")'));
    await say("one");
    await upgrade(form('z: step.text("Z?"), a: step.text("A?"), c: step.confirm("C?")'));
    expect(await say("for b")).toEqual([expect.stringContaining("has changed"), expect.stringContaining("Step")]);
    await say("zed");
    expect(now().body).toContain("Step 3 of 3\nC?");
    await upgrade(form('z: step.text("Z?"), a: step.text("A?")'));
    expect(await say("no")).toEqual([expect.stringContaining("has changed"), expect.stringContaining("Step")]);
    expect(await say("two")).toEqual(['{"z":"zed","a":"two"}']);
  });

  it("takes initial answers, conditions and its own words", async () => {
    const { say, last } = await startBot(
      form(
        `item: step.given(), n: step.number("N?", { schema: z.int().max(5) }),
         why: step.text("Why?", { when: ({ n }) => n > 3 }), ok: step.confirm("OK?", { cancelOnNo: true })`,
        'words: { progress: "{step}/{steps}", yes: "Ja" }, cancelled: () => "Pity."',
      ),
    );
    await say('.go {"item":[7],"n":2}');
    expect(last().body).toBe("OK?\n\n✅ Ja · ❌ No · ✖️ Cancel");
    expect(await say("ja")).toEqual(['{"item":[7],"n":2,"ok":true}']);
    expect(await say('.go {"n":9}')).toEqual([expect.stringContaining("1/3\nN?")]);
    await say("4");
    await say("because");
    expect(await say("no")).toEqual(["Cancelled.", "Pity."]);
  });

  it("takes a label without its emoji, suggests no number that it would refuse, and does not quote its card", async () => {
    const { say, press, last } = await open(
      form(`plan: step.select("Plan?", ["🆓 Free", "💎 Pro"]), n: step.number("N?", { schema: z.int() }),
        x: step.number("X?"), ok: step.confirm("OK?")`),
    );
    await say("Free");
    expect(await say("many")).toEqual(["Please answer with a whole number."]);
    await say("2");
    expect(await say("many")).toEqual([expect.stringContaining("3.5")]);
    await say("2");
    expect(await press("✅")).toEqual(['{"plan":"🆓 Free","n":2,"x":2,"ok":true}']);
    expect(last().content["m.relates_to"]).toBeUndefined();
  });

  it("gives photos that can be sent again, encrypted or not", async () => {
    const { say, last } = await startBot(
      formModule(`wizard("form", { steps: { photo: step.photo("Photo?") },
        done: ({ photo }, ctx) => ctx.reply("Yours", { media: photo }) })`),
    );
    const key = { kty: "oct", key_ops: ["encrypt", "decrypt"], alg: "A256CTR", k: "a2V5", ext: true };
    const file = { url: "mxc://test/secret", key, iv: "aXY", hashes: { sha256: "aGFzaA" }, v: "v2" };
    for (const source of [{ url: "mxc://test/plain" }, { file }]) {
      await say(".go");
      const linked = { msgtype: "m.image", url: "https://example.org/a.png" };
      expect(await say("a.png", { content: linked })).toEqual(["Please send a photo."]);
      const content = { msgtype: "m.image", ...source, info: { mimetype: "image/png", w: 4, h: "tall" } };
      expect(await say("cat.png", { content })).toEqual(["Yours"]);
      expect(last().content).toMatchObject({ msgtype: "m.image", ...source, filename: "cat.png", info: { w: 4 } });
    }
  });

  it("names its mistakes at load", async () => {
    const { logged } = await startBot(form('a: "A?"', 'timeout: "soon"'));
    expect(logged()).toContain("steps.a is not a step");
    expect(logged()).toContain('"soon" is not a duration');
  });
});
