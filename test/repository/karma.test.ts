import fc from "fast-check";
import { expect, test } from "vitest";
import { valueOfKey, valueOfReply } from "../../repository/karma/votes.ts";
import { GUEST, OWNER } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

testReadme("karma");

const [ANN, BOB] = ["@ann:test", "@bob:test"];
const keys = { up: ["👍", "❤️"], down: ["👎"] };

async function startKarma(options) {
  const bot = await startShipped("karma", options);
  const sent = async (action) => {
    await action;
    return bot.lastSent;
  };
  const annotate = ({ id }, key) => ({ "m.relates_to": { rel_type: "m.annotation", event_id: id, key } });
  return {
    bot,
    say: (text, options) => sent(bot.send(text, options)),
    react: (message, key, as) => sent(bot.sendEvent("m.reaction", annotate(message, key), { as, room: message.room })),
    redact: ({ id, room }, as) => bot.sendEvent("m.room.redaction", { redacts: id }, { as, room }),
    karma: async (user, room) =>
      Number(/has (-?\d+) karma/.exec((await bot.send(`.karma ${user}`, { room }))[0])?.[1] ?? 0),
  };
}

test("a vote is told from other replies", () => {
  for (const text of ["+1", " ++ ", "+1!", "+1, thanks", "👍🏽", "❤"]) expect(valueOfReply(text, keys), text).toBe(1);
  for (const text of ["-1", "--", "👎🏿"]) expect(valueOfReply(text, keys), text).toBe(-1);
  for (const text of ["+10", "+1 555 0100", "+1 (555) 0100", "+1.5 kg", "-1 outside", "c++", "1", ""])
    expect(valueOfReply(text, keys), text).toBeUndefined();
  expect(valueOfKey("🎉", keys)).toBeUndefined();
  expect(valueOfReply("-1", { ...keys, down: [] })).toBeUndefined();
});

test("karma is the sum of each user's latest vote that still stands on each message", async () => {
  const { bot, say, react, redact, karma } = await startKarma();
  const step = fc.tuple(fc.constantFrom(ANN, BOB, GUEST), fc.nat(1), fc.constantFrom("👍", "👎", "+1", "-1", "undo"));
  const property = fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 12 }), async (steps) => {
    const room = await bot.createRoom();
    const messages = [await say("One", { as: ANN, room }), await say("Two", { as: ANN, room })];
    const standing = new Map();
    for (const [as, index, act] of steps) {
      const own = standing.get(as + index) ?? [];
      standing.set(as + index, own);
      if (act === "undo") {
        if (own.length > 0) await redact(own.splice(steps.length % own.length, 1)[0].event, as);
      } else if (!own.some((vote) => vote.act === act)) {
        const event = await (act.endsWith("1")
          ? say(act, { as, replyTo: messages[index] })
          : react(messages[index], act, as));
        own.push({ act, event, value: as === ANN ? 0 : ["👍", "+1"].includes(act) ? 1 : -1 });
      }
    }
    expect(await karma(ANN, room)).toBe([...standing.values()].reduce((sum, own) => sum + (own.at(-1)?.value ?? 0), 0));
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

test("a room has its own lists, rules and reset", async () => {
  const { bot, say, react, redact, karma } = await startKarma();
  expect(await bot.send(".karma top")).toEqual([expect.stringContaining("nothing to list")]);
  const [good, fair, bad] = [
    await say("Good", { as: ANN }),
    await say("Fair", { as: BOB }),
    await say("Bad", { as: GUEST }),
  ];
  await react(good, "👍🏽", BOB);
  await react(good, "❤️", BOB);
  await react(fair, "👍", ANN);
  const frown = await react(bad, "👎", ANN);
  expect(await bot.send(".karma top")).toEqual([`🏆 Most karma\n1. ${ANN}: 1\n1. ${BOB}: 1\n3. ${GUEST}: -1`]);
  expect(bot.last.content["m.mentions"]?.user_ids ?? []).toEqual([]);
  expect((await bot.send(".karma bottom"))[0]).toContain(`1. ${GUEST}: -1`);
  expect(await bot.send(".karma", { as: GUEST })).toEqual([`${GUEST} has -1 karma (+0, −1), and is number 3 here.`]);
  expect((await bot.send(".karma best"))[0]).not.toContain(GUEST);
  await bot.send(".karma worst");
  expect(bot.last.html).toContain(encodeURIComponent(bad.id));
  await redact(frown, OWNER);
  expect(await bot.send(".karma", { as: GUEST })).toEqual([`${GUEST} has no karma here yet.`]);
  expect((await bot.send(".karma ann"))[0]).toContain("mention someone");

  expect(await bot.send("+1", { as: ANN, replyTo: good })).toEqual(["You cannot vote for yourself."]);
  await react(bot.last, "👍", BOB);
  await react(await say("+1", { as: BOB, replyTo: good }), "👍", ANN);
  await react(await say("Beep", { as: GUEST, content: { msgtype: "m.notice" } }), "👍", ANN);
  await say("+1", {
    as: ANN,
    thread: fair,
    content: {
      "m.relates_to": {
        rel_type: "m.thread",
        event_id: fair.id,
        is_falling_back: true,
        "m.in_reply_to": { event_id: bad.id },
      },
    },
  });
  expect(await bot.send(".karma top")).toEqual([`🏆 Most karma\n1. ${ANN}: 1\n1. ${BOB}: 1`]);

  const room = await bot.createRoom();
  await bot.configure("Karma", { up: ["⭐"], down: [] }, { room });
  const there = await say("Elsewhere", { as: BOB, room });
  await react(there, "⭐", ANN);
  await react(there, "👍", OWNER);
  await say("-1", { as: GUEST, replyTo: there });

  await bot.send(".karma reset", { as: GUEST });
  expect(bot.last.buttons).toEqual([]);
  await bot.send(".karma reset");
  expect(await bot.press("✖️")).toContain("The karma stays.");
  expect(await karma(BOB)).toBe(1);
  await bot.send(".karma reset");
  await bot.press("✅");
  expect([await karma(BOB), await karma(BOB, room)]).toEqual([0, 1]);
});

test("on a person's own account, what they write takes votes and the bot's answers do not", async () => {
  const { bot, say, react, karma } = await startKarma({ personal: true });
  await react(await say("Tea is ready"), "👍", ANN);
  await bot.send(".karma", { as: ANN });
  await react(bot.last, "👍", ANN);
  expect(await karma(OWNER)).toBe(1);
});
