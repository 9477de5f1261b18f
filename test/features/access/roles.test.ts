import { expect, test } from "vitest";
import { moduleSource, startBot } from "../../support/bot.ts";

const USERS = ["owner", "sudo", "founder", "moderator", "cook", "guest"];
const TABLE = [
  [undefined, "owner sudo"],
  ["owner", "owner"],
  ["room_owner", "owner founder"],
  ["room_admins", "owner founder moderator"],
  [["cooks", "@guest:test"], "owner cook guest"],
  ["everyone", USERS.join(" ")],
];

test("each role may run and press exactly what it is given", async () => {
  const commands = TABLE.map(([role], at) => {
    const allowed = JSON.stringify(role);
    return `@loader.command({ help: "h", allowedFor: ${allowed} }) async c${at}(mx, event) {
      const rows = [[new EmojiButton({ emoji: "a", data: 0 })]];
      await event.reply("ran", { replyMarkup: new EmojiKeyBoard({ rows, callback: () => "pressed", allowedSenders: ${allowed} }) });
    }`;
  });
  const { bot, server, say, tap, last } = await startBot({ "a.ts": moduleSource("A", commands.join("\n")) });
  const room = server.createRoom({ "@founder:test": 100, "@moderator:test": 50 });
  bot.store.run("INSERT INTO roles VALUES ('sudo', '@sudo:test'), ('cooks', '@cook:test')");
  for (const [at, [, expected]] of TABLE.entries()) {
    await say(`.c${at}`, { room });
    const message = last();
    for (const user of USERS) {
      const as = `@${user}:test`;
      const answers = [...(await say(`.c${at}`, { as, room })), ...(await tap("a", { as, message }))];
      expect(answers, `${user}, row ${at}`).toEqual(expected.split(" ").includes(user) ? ["ran", "pressed"] : []);
    }
  }
});
