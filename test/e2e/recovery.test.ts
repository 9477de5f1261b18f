import { cp, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { test } from "vitest";
import { BotProcess, Chat, User } from "./support/index.ts";
import { NioUser } from "./support/nio.ts";

const counter = () => readFile(new URL("../../community/counter.ts", import.meta.url), "utf8");

async function startCounter({ onTestFinished }, { botLevel = 0, encrypted = false, change = (source) => source } = {}) {
  const [account, owner] = await Promise.all([User.register("bot"), (encrypted ? NioUser : User).register("owner")]);
  if (encrypted) onTestFinished(() => owner.close());
  const bot = await BotProcess.start({ account, owners: [owner], modules: { "counter.ts": change(await counter()) } });
  onTestFinished(() => bot.close());
  return { bot, owner, chat: await Chat.open(owner, account, { botLevel, encrypted }) };
}

const countsIn = (chat) =>
  chat.events.flatMap(
    ({ content }) => /^Count: (\d+)/.exec((content["m.new_content"] ?? content).body ?? "")?.[1] ?? [],
  );

test.concurrent.for([
  ["takes taps away", { botLevel: 50 }],
  ["cannot take taps away", {}],
  ["is in an encrypted room", { botLevel: 50, encrypted: true }],
])("a counter whose bot %s counts on after its data folder is put back", async ([, options], context) => {
  const { bot, owner, chat } = await startCounter(context, options);
  const [data, earlier] = [join(bot.folder, "data"), join(bot.folder, "earlier")];
  // In an encrypted room the keys are then shared before the copy is made.
  await chat.ask(".ping");
  await bot.stop();
  await cp(data, earlier, { recursive: true });
  await bot.start();

  const { event_id: message } = await chat.ask(".counter");
  await chat.button(message, "➕");
  let standing: string | undefined;
  async function tap() {
    const id = await (standing ? owner.redact(chat.roomId, standing) : owner.react(chat.roomId, message, "➕"));
    await chat.edited(message, id);
    if (options.botLevel) await chat.removed(id);
    else standing = standing ? undefined : id;
  }
  await tap();
  await tap();

  await bot.kill();
  await rm(data, { recursive: true });
  await cp(earlier, data, { recursive: true });
  await bot.start();
  await tap();
  context.expect(countsIn(chat)).toEqual(["0", "1", "2", "3"]);
});

test.concurrent("taps count once when the bot is killed in one user's press, and another taps meanwhile", async (context) => {
  const pause = 'await ctx.reply("pressing"); await utils.sleep("1s"); await ctx.edit(';
  const change = (source) => source.replace("await ctx.edit(", pause);
  const { bot, owner, chat } = await startCounter(context, { botLevel: 50, change });
  const guest = await User.register("guest");
  await owner.invite(chat.roomId, guest);
  await guest.join(chat.roomId);
  const { event_id: message } = await chat.ask(".counter");
  for (let round = 1; round <= 5; round++) {
    const first = await owner.react(chat.roomId, message, "➕");
    await owner.waitFor(({ content }) => content.body === "pressing", { after: first });
    await bot.kill();
    const second = await guest.react(chat.roomId, message, "➕");
    await bot.start();
    await Promise.all([first, second].map((id) => chat.removed(id)));
    await owner.waitFor(({ content }) => content["m.new_content"]?.body === `Count: ${2 * round}`);
  }
  context.expect(countsIn(chat).at(-1)).toBe("10");
});
