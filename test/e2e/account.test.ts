import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { BotProcess, Chat, User } from "./support/index.ts";
import { book } from "./support/modules.ts";
import { freePort } from "./support/ports.ts";

describe("a bot on its owner's account, signed in by token", () => {
  let owner: User, bot: BotProcess, token: string;

  beforeAll(async () => {
    owner = await User.register("owner");
    const identifier = { type: "m.id.user", user: owner.id };
    const login = { type: "m.login.password", identifier, password: owner.password };
    token = (await owner.request("POST", "/login", login)).access_token;
    const matrix = { homeserver: owner.server.url, accessToken: token };
    bot = await BotProcess.start({ account: owner, owners: [owner], modules: { "book.ts": book }, config: { matrix } });
  });
  afterAll(() => bot?.close());

  it("learns its account from the token, makes no device or profile, and keeps the token out of the log", async () => {
    expect(await bot.waitForLog(/^ready$/)).toMatchObject({ userId: owner.id });
    expect((await owner.request("GET", "/devices")).devices).toHaveLength(2);
    expect(await owner.request("GET", `/profile/${owner.id}`)).not.toHaveProperty("avatar_url");
    expect(bot.output).not.toContain(token);
  });

  it("turns ten pages for ten taps, each of which takes the button away", async () => {
    const chat = await Chat.open(owner, bot);
    const id = await owner.say(chat.roomId, ".book");
    let tap = id;
    for (let page = 1; page <= 10; page++) {
      tap = await owner.redact(chat.roomId, (await chat.button(id, "➡️", tap)).event_id);
      expect((await chat.edited(id, tap)).body).toBe(`Page ${page}`);
    }
  });

  it("does not run a command that a module echoes", async () => {
    const chat = await Chat.open(owner, bot);
    for (const text of [".echo obeyed", "done"]) {
      const id = await owner.say(chat.roomId, `.echo ${text}`);
      expect((await chat.edited(id, id)).body).toBe(text);
    }
    const bodies = chat.events.flatMap(({ content }) => content.body ?? []);
    expect(bodies).toEqual([".echo .echo obeyed", "* .echo obeyed", ".echo done", "* done"]);
  });
});

describe("a sign-in that fails", () => {
  async function outputOf(change) {
    const account = await User.register("bot");
    const matrix = { homeserver: account.server.url, userId: account.id, password: account.password, ...change };
    const bot = await BotProcess.prepare({ account, config: { matrix } });
    onTestFinished(() => bot.close());
    bot.spawn();
    expect(await bot.exited).toBe(1);
    expect(bot.output).not.toContain(matrix.password);
    return bot.output;
  }

  it("names a wrong password in one sentence", async () => {
    expect(await outputOf({ password: "not-the-one" })).toMatch(/^The homeserver \S+ refused the password .*\.\n$/);
  });

  it("names an unreachable server in one sentence", async () => {
    const homeserver = `http://127.0.0.1:${await freePort()}`;
    expect(await outputOf({ homeserver })).toMatch(/^The homeserver \S+ cannot be reached .*\.\n$/);
  });
});
