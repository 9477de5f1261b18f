import { expect, test } from "vitest";
import { BOT, GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const config = { hints: true };
const SEND_HELP = "Send .help to see what I can do.";

test("an owner's direct chat is greeted once", async () => {
  const { bot, server, answersTo } = await startBot({}, { config: { ...config, invitations: { from: [GUEST] } } });
  expect(bot.messages()).toEqual([]);
  const invite = (inviter, roomId, others = {}) =>
    answersTo(() => {
      server.join = async () => void server.createRoom({ [inviter]: 100, ...others }, roomId);
      server.invite(inviter, roomId);
    });
  expect(await invite(OWNER, "!direct")).toEqual([expect.stringMatching(/^Hello!.*\n\.help: .*\n\.ping: /)]);
  expect(await invite(OWNER, "!group", { [GUEST]: 0 })).toEqual([]);
  expect(await invite(GUEST, "!guest")).toEqual([]);
  expect(bot.parts.rooms.isJoined("!guest")).toBe(true);
  await answersTo(() => server.removeFrom("!direct"));
  expect(await answersTo(() => bot.restart())).toEqual([]);
  expect(await invite(OWNER, "!direct")).toEqual([]);
});

test("a direct chat gets a hint where nothing else answers", async () => {
  const body = `@loader.command({ help: "h" }) async ask(mx) { return "got " + (await mx.waitFor("reply")).body; }
    @loader.command({ help: "h", allowedFor: "everyone" }) weather() { return "rain"; }
    @loader.watcher(/magic/) overhear() { return "abracadabra"; }
    @loader.watcher(/./) async count() { await this.db.set("heard", true); }`;
  const { say, server } = await startBot({ "a.ts": moduleSource("A", body) }, { config });
  for (const text of ["help", "Hilfe!", "/help", BOT, "bot:"]) expect(await say(text), text).toEqual([SEND_HELP]);
  expect(await say(".hlep")).toEqual(["I do not know that command. Did you mean .help?"]);
  expect(await say(".xyzzyq")).toEqual([`I do not know that command. ${SEND_HELP}`]);
  for (const text of ["...", ".5 litres", "help me move"]) expect(await say(text), text).toEqual([]);
  expect(await say(".magic")).toEqual(["abracadabra"]);
  await say(".ask");
  expect(await say("help")).toEqual(["got help"]);
  expect(await say(".hlep", { room: server.createRoom({ [OWNER]: 100, [GUEST]: 0 }) })).toEqual([]);

  const guest = { as: GUEST, room: server.createRoom({ [GUEST]: 100 }) };
  expect(await say(".wether", guest)).toEqual([expect.stringContaining("Did you mean .weather?")]);
  expect(await say(".instal", guest)).toEqual([expect.not.stringContaining("install")]);
  expect(await say(".ask", guest)).toEqual([]);
});

test("hints, help and an idle cancel share one bound, which spares owners", async () => {
  const { say, post, answersTo, server, advance } = await startBot({}, { config });
  await say(".allow everyone help");
  const guest = { as: GUEST, room: server.createRoom({ [GUEST]: 100 }) };
  const round = (who) =>
    answersTo(() => {
      for (let times = 0; times < 6; times++) for (const text of ["help", ".help ping", ".cancel"]) post(text, who);
    });
  expect(await round(guest)).toHaveLength(15);
  expect(await round()).toHaveLength(18);
  await advance(11 * 60_000);
  expect(await say("help", guest)).toEqual([SEND_HELP]);
});

test("a person's own account gives no hints, and lets a stranger's idle cancel pass", async () => {
  const { say, server } = await startBot({}, { config, userId: OWNER });
  const guest = { as: GUEST, room: server.createRoom({ [GUEST]: 100 }) };
  for (const text of ["help", ".lnag", OWNER, ".cancel"]) expect(await say(text, guest), text).toEqual([]);
});
