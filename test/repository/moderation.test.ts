import fc from "fast-check";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { compile, hasWord, withMessage } from "../../repository/moderation/matching.ts";
import { splitSpan } from "../../repository/moderation/span.ts";
import { BOT, GUEST, OWNER, startBot, type TestBot } from "../../src/testing/index.ts";
import { pathOf, testReadme } from "./readme.ts";

const [ANN, MOD, PEER] = ["ann", "mod", "peer"].map((name) => `@${name}:test`);

testReadme("moderation");

test("a time is read only from the start, and the reason is left whole", () => {
  const units = { s: 1, m: 60, " minutes": 60, h: 3600, d: 86_400, " weeks": 604_800 };
  const parts = fc.array(fc.tuple(fc.integer({ min: 1, max: 999 }), fc.constantFrom(...Object.keys(units))), {
    maxLength: 3,
  });
  const reason = fc.constantFrom("", "spam", "3 strikes", "2nd time", "said so 5 minutes ago", "1337h4x");
  const property = fc.property(parts, fc.constantFrom("", " "), reason, (time, gap, reason) => {
    const ms = time.reduce((sum, [count, unit]) => sum + count * units[unit] * 1000, 0) || undefined;
    expect(splitSpan(`${time.map((part) => part.join("")).join(gap)} ${reason}`.trim())).toEqual({ ms, reason });
  });
  fc.assert(property, { seed: 1 });
});

test("a word matches where it stands whole, or as its stars allow", () => {
  const word = fc.string({ unit: fc.constantFrom("a", "б", "é"), minLength: 1, maxLength: 3 });
  const property = fc.property(word, fc.array(word), fc.constantFrom(" ", ", ", "\n"), (entry, words, gap) => {
    const has = (given) => hasWord([given], { body: words.join(gap).toUpperCase() });
    expect(has(entry)).toBe(words.includes(entry));
    expect(has(`${entry}*`)).toBe(words.some((one) => one.startsWith(entry)));
    expect(has(`*${entry}*`)).toBe(words.some((one) => one.includes(entry)));
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  ["free coin", { body: "ＦＲＥＥ  co\u200bin!" }, true],
  ["spam", { body: "hi", formatted_body: "<b>sp</b>&#97;m" }, true],
  ["bad.example", { body: "hi", formatted_body: '<a href="https://bad.example/x">hi</a>' }, true],
  ["spam", { body: "* hi", "m.new_content": { body: "spam" } }, true],
  ["/t\\.me/\\w+/", { body: "see T.me/offer" }, true],
  ["strong", { body: "hi", formatted_body: "<strong>hi</strong>" }, false],
  ["ass", { body: "a classic" }, false],
])("%s in %j is %s", (entry, content, isCaught) => expect(hasWord([entry], content)).toBe(isCaught));

test("an entry that would match everything is refused", () => {
  for (const entry of ["*", "**", "//", "/a*/", "\u200b"])
    expect(() => compile(entry), entry).toThrow(expect.objectContaining({ reason: "empty" }));
});

test("a flood is more than the limit within the window", () => {
  const property = fc.property(fc.array(fc.nat(4000)), fc.integer({ min: 1, max: 6 }), (gaps, most) => {
    let [kept, all] = [[], []];
    for (const gap of gaps) {
      const at = (all.at(-1) ?? 0) + gap;
      [kept, all] = [withMessage(kept, at, most, 5000), [...all, at]];
      expect(kept.length > most).toBe(all.filter((time) => at - time < 5000).length > most);
    }
  });
  fc.assert(property, { seed: 1 });
});

describe("in a room", () => {
  let bot: TestBot;
  let room: string;
  beforeAll(async () => {
    bot = await startBot({ modules: [pathOf("moderation")] });
  });
  beforeEach(async () => {
    room = await bot.createRoom({ members: { [OWNER]: 100, [BOT]: 90, [MOD]: 50, [PEER]: 50, [ANN]: 10, [GUEST]: 0 } });
  });
  afterEach(() => expect(bot.logs.filter(({ level }) => level === "warn" || level === "error")).toEqual([]));
  afterAll(() => bot.close());

  const say = async (text, as = MOD, options = {}) => (await bot.send(text, { as, room, ...options })).join("\n");
  const post = (text, as = GUEST) => say(text, as).then(() => bot.lastSent);
  // What a filter or a purge removes, a timer removes a moment later.
  const settled = async (texts) => [await texts, ...(await bot.advance(5))].flat().join("\n").trim();
  const member = (user) => bot.state("m.room.member", user, { room });
  const levels = () => bot.state("m.room.power_levels", "", { room });
  const setLevels = ({ users, ...rest }) =>
    bot.sendEvent(
      "m.room.power_levels",
      { ...levels(), ...rest, users: { ...levels().users, ...users } },
      { room, stateKey: "" },
    );

  test("a target is a pill, an id or a reply, and never a guess", async () => {
    const replyTo = await post("spam");
    expect(await say(".kick @ann", MOD, { replyTo })).toContain("Name a user");
    expect(await say(".kick Ann")).toContain("Name a user");
    const inThread = {
      rel_type: "m.thread",
      event_id: replyTo.id,
      is_falling_back: true,
      "m.in_reply_to": { event_id: replyTo.id },
    };
    expect(await say(".kick", MOD, { content: { "m.relates_to": inThread } })).toContain("Name a user");
    const formatted_body = `.kick <a href="https://matrix.to/#/${ANN}">Ann Lee</a> don't do that`;
    await say(".kick Ann Lee don't do that", MOD, {
      replyTo,
      content: { format: "org.matrix.custom.html", formatted_body },
    });
    expect(member(ANN)).toEqual({ membership: "leave", reason: `don't do that (by ${MOD})` });
    expect(await say(`.kick ${ANN}`)).toContain("is not in this room");
    expect(await say(".ban <b>ads</b>", MOD, { replyTo })).toBe(
      `🔨 ${GUEST} is banned, with no time limit. Reason: <b>ads</b>`,
    );
    expect(await say(`.unban ${GUEST}`)).toContain("may join again");
    expect(await say(`.unban ${GUEST}`)).toContain("is not banned");
  });

  test("the bot lends nobody its power, and says when it has too little", async () => {
    for (const command of ["warn", "unwarn", "warnings", "mute", "unmute", "kick", "ban", "unban"]) {
      expect(await say(`.${command} ${GUEST}`, ANN), command).toMatch(/^You may not .* level 50, and you have 10/);
      expect(await say(`.${command} ${PEER}`), command).toMatch(/^You may not .* level 51, and you have 50/);
    }
    for (const command of [".purge 5", `.purge ${GUEST}`])
      expect(await say(command, ANN)).toContain("You may not remove");
    for (const user of [OWNER, BOT]) expect(await say(`.ban ${user}`)).toContain("I leave them alone");
    await setLevels({ kick: 10, events: { "m.room.power_levels": 100 } });
    expect(await say(`.mute ${GUEST}`)).toMatch(/^You may not mute .* level 100/);
    expect(await say(`.mute ${GUEST}`, OWNER)).toMatch(/^I lack the power to mute .* level 100, and I have 90/);
    expect(await say(`.kick ${GUEST}`, ANN)).toContain("was kicked");
    await setLevels({ users: { [OWNER]: 0 } });
    expect(await say(`.ban ${ANN}`, OWNER)).toContain("You may not ban");
    expect([member(PEER).membership, member(ANN).membership, levels().users[PEER]]).toEqual(["join", "join", 50]);
  });

  test("a timed mute or ban ends by itself, unless it has been replaced", async () => {
    expect(await say(`.mute ${ANN} 10`)).toContain("with a unit");
    expect(await say(`.mute ${ANN} 0m`)).toContain("between a second and ten years");
    await say(`.mute ${ANN} 1h`);
    await say(`.ban ${GUEST} 2 hours`);
    expect([levels().users[ANN], member(GUEST).membership]).toEqual([-1, "ban"]);
    await bot.restart({ downtime: "2h" });
    expect([levels().users[ANN], member(GUEST).membership]).toEqual([10, "leave"]);

    for (const command of [`.mute ${ANN} 1h`, `.mute ${ANN}`, `.ban ${GUEST} 1h`, `.mute @x:test 1h`])
      await say(command);
    for (const membership of ["leave", "ban"])
      await bot.sendEvent("m.room.member", { membership }, { room, stateKey: GUEST });
    await setLevels({ users: { "@x:test": -5 } });
    await bot.advance("2h");
    expect([levels().users[ANN], levels().users["@x:test"], member(GUEST).membership]).toEqual([-1, -5, "ban"]);
    expect(await say(`.unmute ${ANN}`)).toContain("may write again");
    expect(await say(`.unmute ${ANN}`)).toContain("is not muted");

    await say(`.mute ${ANN} 1h`);
    await setLevels({ users: { [BOT]: 0 } });
    expect((await bot.advance("1h"))[0]).toMatch(/^The time is up .* I lack the power/);
  });

  test("warnings add up, expire, and lead only to what the warner may do", async () => {
    await bot.configure("Moderation", { warnDays: 1 }, { room });
    await say(`.warn ${GUEST} old`);
    await bot.advance("20h");
    await say(`.warn ${GUEST} ads`);
    await bot.advance("5h");
    expect(await say(".warnings", GUEST)).toMatch(/^Warnings of .*:\n.*by @mod:test. Reason: ads$/);
    await say(`.warn ${GUEST}`);
    expect(await say(`.unwarn ${GUEST}`)).toContain("leaves 1");
    await bot.configure("Moderation", { warnLimit: 2, warnAction: "ban" }, { room });
    await setLevels({ ban: 75 });
    expect(await say(`.warn ${GUEST}`)).toMatch(/warning 2 of 2.\nYou may not ban/);
    expect(await say(`.warn ${GUEST}`, OWNER)).toContain("is banned, with no time limit. Reason: 3 warnings");
    expect(await say(`.warnings ${GUEST}`)).toContain("no warnings");
    await bot.configure("Moderation", { warnLimit: 1, warnAction: "mute", warnDays: 9 }, { room });
    await say(`.mute ${ANN}`);
    expect(await say(`.warn ${ANN}`)).not.toContain("muted until");
    await say(`.unmute ${ANN}`);
    expect(await say(`.warn ${ANN}`)).toContain("muted until");
  });

  test("a purge removes what was confirmed, and no more", async () => {
    const [early, spam] = [await post("hello", ANN), []];
    for (let at = 0; at < 23; at++) spam.push(await post(`spam ${at}`));
    const [late, owners] = [await post("bye", ANN), await post("stop", OWNER)];
    expect(await say(".purge 3")).toContain("Remove 2 of the latest 3 messages?");
    await bot.press("🗑️", { as: GUEST, room });
    expect(bot.isRedacted(late)).toBe(false);
    await settled(bot.press("🗑️", { as: MOD, room }));
    expect(await say(".purge", MOD, { replyTo: spam[0] })).toContain(`Remove 22 messages of ${GUEST}?`);
    const after = await post("sorry");
    expect(await settled(bot.press("🗑️", { as: MOD, room }))).toContain("🧹 22 messages were removed.");
    expect([late, ...spam].every((message) => bot.isRedacted(message))).toBe(true);
    expect([early, owners, after].some((message) => bot.isRedacted(message))).toBe(false);
    for (const typed of ["", "0", "501", "lots", `${GUEST} lots`])
      expect(await say(`.purge ${typed}`)).toContain("from 1 to 500");
    await say(`.purge ${ANN}`);
    await setLevels({ redact: 75 });
    expect(await settled(bot.press("🗑️", { as: MOD, room }))).toContain("You may not remove");
    expect(bot.isRedacted(early)).toBe(false);
  });

  test("the word filter removes messages and edits, and spares moderators", async () => {
    expect(await say(".filter add /(/")).toContain("no RE2 pattern");
    expect(await say(".filter add a*b")).toContain("only at the start or the end");
    await say(".filter add casino, free coin");
    expect(await say(".filter remove CASINO")).toBe("That is no longer filtered.");
    await say(".filter add /t\\.me/");
    expect(await settled(say("FREE coin", GUEST))).toContain("your message was removed");
    expect(bot.isRedacted(bot.lastSent)).toBe(true);
    expect(await settled(say("see t.me/x", GUEST, { content: { msgtype: "m.notice" } }))).toBe("");
    expect(bot.isRedacted(bot.lastSent)).toBe(true);
    const edited = await post("hello");
    await settled(say("free coin", PEER));
    expect([bot.isRedacted(edited), bot.isRedacted(bot.lastSent)]).toEqual([false, false]);
    const content = {
      "m.new_content": { msgtype: "m.text", body: "free coin" },
      "m.relates_to": { rel_type: "m.replace", event_id: edited.id },
    };
    await settled(say("* free coin", GUEST, { content }));
    expect(bot.isRedacted(edited)).toBe(true);
    await say(".filter remove Free Coin");
    await settled(say("free coin", GUEST));
    expect(bot.isRedacted(bot.lastSent)).toBe(false);
    await setLevels({ users: { [BOT]: 0 } });
    expect(await settled(say("t.me", ANN))).toContain("I lack the power to remove");
  });

  test("a flood is removed and muted for a while, and slow messages are not", async () => {
    expect(await say(".filter flood 3 10")).toContain("over 3 messages in 10 s are removed, and their sender is muted");
    const sent = [];
    for (let at = 0; at < 8; at++) {
      sent.push(await post(`line ${at}`));
      if (at < 3) await bot.advance(11);
    }
    await settled();
    expect(sent.map((message) => bot.isRedacted(message))).toEqual([...Array(6).fill(false), true, true]);
    expect(bot.messages.filter((message) => message.room === room && message.text.includes("slow down"))).toHaveLength(
      1,
    );
    expect(levels().users[GUEST]).toBe(-1);
    await bot.advance("10m");
    expect(levels().users[GUEST] ?? 0).toBe(0);
    await setLevels({ state_default: 75 });
    expect(await say(".filter flood 3")).toMatch(/are removed\nNobody will be muted for it. You may not mute/);
    expect(await say(".filter flood off")).toContain("Floods: off");
  });

  test("a report's buttons need power in the room that it came from", async () => {
    const staff = await bot.createRoom({ members: { [MOD]: 0, [ANN]: 100 } });
    const replyTo = await post("<b>buy</b>");
    expect(await say(".report", ANN, { replyTo })).toContain("takes no reports");
    expect(await say(`.reports to ${staff}`, PEER)).toContain("not both in");
    expect(await say(`.reports to ${staff}`)).toContain("now go to");
    await say(".report an ad", ANN, { replyTo });
    expect(bot.isRedacted(bot.lastSent)).toBe(true);
    expect(await say(".report", PEER, { replyTo })).toBe("The moderators have been told.");
    const [message, ...others] = bot.messages.filter((one) => one.room === staff);
    expect(others).toEqual([]);
    expect(message.text).toMatch(/^🚩 @ann:test reports @guest:test in .* Reason: an ad\n.*<b>buy<\/b>/);
    for (const emoji of message.buttons)
      expect((await bot.press(emoji, { as: ANN, message }))[0], emoji).toContain("You may not");
    expect([bot.isRedacted(replyTo), member(GUEST).membership]).toEqual([false, "join"]);
    for (const emoji of ["🗑️", "🔇", "🔨", "✅"]) await bot.press(emoji, { as: MOD, message });
    expect([bot.isRedacted(replyTo), levels().users[GUEST], member(GUEST).membership]).toEqual([true, -1, "ban"]);
    expect(bot.current(message)).toMatchObject({
      text: expect.stringMatching(/Banned by @mod:test\n✅ Closed/),
      buttons: [],
    });

    room = await bot.createRoom({ members: { [MOD]: 50 }, isEncrypted: true });
    await say(`.reports to ${staff}`);
    await say(".report", ANN, { replyTo: await post("a secret") });
    expect(bot.messages.findLast((one) => one.room === staff).text).toContain("encrypted, and so not copied");
  });
});

test.each([
  ["for 7 days spam", 7 * 86_400_000, "spam"],
  ["an hour", 3_600_000, ""],
  ["For a week", 7 * 86_400_000, ""],
  ["for spam", undefined, "for spam"],
  ["a second offence", undefined, "a second offence"],
])("the time in %s is read as people mean it", (typed, ms, reason) => expect(splitSpan(typed)).toEqual({ ms, reason }));
