import { expect, test } from "vitest";
import { GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const STATE = { stateKey: "" };
const guest = { as: GUEST };
const body = `
  strings = { hello: "Hello, <b>{name}</b>", bye: "Bye", plain: "Plain", cups: { one: "{count} cup", other: "{count} cups" } };
  form = wizard("form", { steps: { sure: step.confirm("Sure?") }, done: ({ sure }) => "sure: " + sure });
  @loader.command({ help: "Say a string", allowedFor: "everyone" })
  say(mx, { args }) { return html.join(args.split(" ").map((key) => this.t(key, { name: "<i>" })), "/"); }
  @loader.command({ help: "h" })
  cups(mx, { args }) { return html.join(args.split(" ").map((count) => this.t("cups", { count })), "/"); }
  @loader.command({ help: "h", allowedFor: "everyone" })
  who(mx) { return mx.language + " " + mx.timeZone; }
  @loader.command({ help: "h" })
  async later(mx, event) {
    await utils.setTimer(this.due, { after: "1m" });
    const rows = [[new EmojiButton({ emoji: "👋", data: 1 })]];
    await utils.answer(mx, "Wave", { event, replyMarkup: new EmojiKeyBoard({ rows, callback: this.waved, allowedSenders: "everyone" }) });
  }
  @loader.timer() due() { return this.t("bye"); }
  @loader.callback() async waved(ctx) { await ctx.reply(this.t("bye")); }
  @loader.command({ help: "h" }) ask(mx, event) { return this.form.start(event); }
  @loader.command({ help: "h" })
  formats({ format }) {
    const at = Date.UTC(2031, 2, 5, 23, 30);
    const refusal = (work) => { try { work(); } catch (error) { return error.name; } };
    return JSON.stringify([
      format.date(at), format.time(new Date(at)), format.dateTime(at, { timeZone: "UTC" }),
      format.date(at, { weekday: "long", language: "fr" }), format.number(1234.5), format.number(12345678901234567891n),
      format.relative(at, { from: at + 59.8 * 60_000 }), format.list(["a", "b", "c"]),
      new Date(at).toLocaleDateString(), new Date(at).toLocaleTimeString("en-GB"), (1234.5).toLocaleString("en-US"),
      refusal(() => format.date(NaN)), refusal(() => format.list(Array(1001).fill("a"))),
    ]);
  }`;
const files = {
  "tea/index.ts": moduleSource("Tea", body, { top: 'import { step, wizard } from "keymoji";' }),
  "tea/locales/PT_br.JSON": '{\n\t"hello": "Oi, <b>{name}</b>",\n\t"bye": ""\n}',
  "tea/locales/pt.yml":
    'hello: Olá\nbye: Adeus\n$description: Chá\n$help:\n  say: Dizer\n  sing: Cantar\ngone: x\ncups: "{n}"\n',
  "tea/locales/ru.json": JSON.stringify({
    bye: "Пока",
    cups: { one: "{count} чашка", few: "{count} чашки", many: "{count} чашек", other: "{count} чашки" },
  }),
};

test("a module speaks the run's language, with its plurals, fallbacks and formats", async () => {
  const { say, tap, advance, answersTo, last, logged } = await startBot(files);
  expect(logged()).toContain('locales/pt.yml:7: "gone" is not one of the module\'s strings');
  expect(logged()).toContain("locales/pt.yml:8: strings.cups has no slot {n}");
  expect(logged().match(/"\$help\.\w+" names none/g)).toEqual(['"$help.sing" names none']);
  expect(await say(".cups 1 21")).toEqual(["1 cup/21 cups"]);

  await say(".lang pt_br");
  expect(await say(".say hello bye plain")).toEqual(["Oi, <i>/Adeus/Plain"]);
  expect(await say(".help tea")).toEqual([expect.stringMatching(/Chá.*\.say: Dizer/s)]);
  // Ukrainian has a form "one" for 21, which the English text must not get.
  await say(".lang uk");
  expect(await say(".cups 21")).toEqual(["21 cups"]);

  expect(await say(".lang RU")).toEqual([expect.stringContaining("Ваш язык здесь: ru.")]);
  expect(await say(".cups 1 3 11 21 1.5")).toEqual(["1 чашка/3 чашки/11 чашек/21 чашка/1.5 чашки"]);
  await say(".later");
  const message = last();
  expect(await tap("👋", { message })).toEqual(["Пока"]);
  expect(await tap("👋", { message, ...guest })).toEqual(["Bye"]);
  expect(await answersTo(() => advance(60_000))).toEqual(["Пока"]);
  expect(await say(".ask")).toEqual([expect.stringContaining("Отмена")]);
  expect(await say("да")).toEqual(["sure: true"]);
  expect(await say(".cfg")).toEqual([expect.stringMatching(/нет настроек.*Закрыть/s)]);

  await say(".lang de");
  await say(".timezone europe/berlin");
  expect(JSON.parse((await say(".formats"))[0])).toEqual([
    ...["6. März 2031", "0:30", "5. März 2031, 23:30", "jeudi", "1.234,5", "12.345.678.901.234.567.891"],
    ...["vor 1 Stunde", "a, b und c", "6.3.2031", expect.stringMatching(/^0?0:30:00$/), "1,234.5"],
    ...["RangeError", "RangeError"],
  ]);
}, 30_000);

test("a user's choice wins over the room's and the bot's, each is guarded, and all last", async () => {
  const { bot, server, roomId, say } = await startBot(files);
  const who = async (options) => (await say(".who", { ...guest, ...options }))[0];
  const admin = { as: "@admin:test", room: server.createRoom({ "@admin:test": 50 }) };
  expect(await say(".lang room de", guest)).toEqual([expect.stringContaining("Only the room's admins")]);
  expect(await say(".lang bot de", admin)).toEqual([expect.stringContaining("Only an owner")]);
  expect(await say(".lang german", guest)).toEqual([expect.stringContaining("german is not a language tag")]);
  expect(await say(".timezone new york", guest)).toEqual([expect.stringContaining("did you mean America/New_York?")]);
  expect(await who()).toBe("en UTC");

  await say(".lang bot fr");
  await say(".lang room it", admin);
  expect([await who(), await who({ room: admin.room })]).toEqual(["fr UTC", "it UTC"]);
  await say(".lang room de");
  await say(".timezone room Asia/Kolkata");
  await say(".lang ru", guest);
  await bot.restart();
  expect(await who()).toBe("ru Asia/Kolkata");
  expect(await say(".say bye", guest)).toEqual(["Пока"]);
  expect(await say(".lang reset", guest)).toEqual([
    "Deine Sprache ist hier de.\nDu: – · Dieser Raum: de · Der Bot: fr",
  ]);

  const room = server.createRoom();
  server.post(room, OWNER, "m.room.create", { predecessor: { room_id: roomId } }, STATE);
  server.post(roomId, OWNER, "m.room.tombstone", { replacement_room: room }, STATE);
  await bot.settle();
  expect(await who({ room })).toBe("de Asia/Kolkata");
}, 30_000);
