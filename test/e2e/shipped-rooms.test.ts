import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { packageRoot } from "../../src/base/paths.ts";
import { Chat, startWithShipped, User } from "./support/index.ts";

let scene: Awaited<ReturnType<typeof startWithShipped>>;
let staff: Chat;

beforeAll(async () => {
  scene = await startWithShipped(["welcome", "moderation", "personal"]);
  await scene.owner.setPower(scene.chat.roomId, scene.account, 100);
  staff = await Chat.open(scene.owner, scene.account);
});
afterAll(() => scene?.bot.close());

const said = (chat, pattern) =>
  chat.user.waitFor(({ room_id, content }) => room_id === chat.roomId && pattern.test(content.body ?? ""));
const becomes = (chat, user, membership) =>
  chat.user.waitFor((e) => e.room_id === chat.roomId && e.state_key === user.id && e.content.membership === membership);

test("a newcomer is muted until they accept the rules, is greeted, and gets an invitation", async () => {
  const { owner, account, chat } = scene;
  await chat.ask(".welcome greet Hello, {user}!");
  await chat.ask(".welcome rules Be kind.");
  expect((await chat.ask(".welcome gate rules")).content.body).toContain("they are muted");
  await chat.ask(`.welcome offer ${staff.roomId}`);
  const ann = await User.register("ann");
  await owner.invite(chat.roomId, ann);
  await ann.join(chat.roomId);
  const annChat = new Chat(ann, chat.roomId, account.id);
  await ann.waitFor(({ content }) => content.users?.[ann.id] === -1);
  await expect(ann.say(chat.roomId, "Hi")).rejects.toThrow("M_FORBIDDEN");
  const { event_id: card } = await said(annChat, /tap ✅/);
  await annChat.button(card, "✅");
  await ann.react(chat.roomId, card, "✅");
  await annChat.removed(card);
  await said(annChat, /^Hello, ann/);
  const { event_id: menu } = await annChat.ask(".welcome rooms");
  await annChat.button(menu, "1️⃣");
  await ann.react(chat.roomId, menu, "1️⃣");
  await becomes(staff, ann, "invite");
});

test("a guest is filtered, muted for a time, purged, reported and banned", async () => {
  const { owner, guest, chat, guestChat } = scene;
  expect((await staff.ask(`.ban ${guest.id}`)).content.body).toContain("I lack the power to ban");
  await chat.ask(".filter add /free\\s+coin/");
  await chat.removed(await guest.say(chat.roomId, "Free  coin!"));
  await chat.ask(`.mute ${guest.id} 1h`);
  await expect(guest.say(chat.roomId, "Hi")).rejects.toThrow("M_FORBIDDEN");
  await chat.ask(`.mute ${guest.id} 1s`);
  await said(guestChat, /your message was removed/);
  const muting = await guest.waitFor(({ content }) => content.users?.[guest.id] < 0);
  await guest.waitFor(({ content }) => content.users && !(guest.id in content.users), { after: muting.event_id });

  const [rude, spam] = [await guest.say(chat.roomId, "Rude"), await guest.say(chat.roomId, "Spam")];
  const { event_id: question } = await chat.ask(`.purge ${guest.id} 1`);
  await chat.button(question, "🗑️");
  await owner.react(chat.roomId, question, "🗑️");
  await chat.removed(spam);

  await chat.ask(`.reports to ${staff.roomId}`);
  await owner.reply(chat.roomId, rude, ".report manners");
  const { event_id: card } = await said(staff, /^🚩.*manners\n.*Rude/);
  await staff.button(card, "🔨");
  expect((await staff.press(card, "🔨")).body).toContain("Banned by");
  await becomes(chat, guest, "ban");
});

test("on a person's own account: an away reply, a quote, a deletion, and a dead room", async () => {
  const { bot, account, owner, chat } = scene;
  expect((await chat.ask(".away")).content.body).toContain("only on a person's own account");
  const config = parse(await readFile(join(bot.folder, "config.yaml"), "utf8"));
  await bot.write("config.yaml", stringify({ ...config, matrix: { ...config.matrix, personal: true } }));
  const avatar_url = await owner.upload(
    "me.png",
    await readFile(join(packageRoot, "assets", "avatar.png")),
    "image/png",
  );
  const direct = new Chat(account, await account.createRoom({ invite: [owner] }), account.id);
  await owner.join(direct.roomId);
  await owner.request("PUT", `/rooms/${direct.roomId}/state/m.room.member/${owner.id}`, {
    membership: "join",
    displayname: "Olga",
    avatar_url,
  });
  await bot.restart();
  const ask = async (own, body) => {
    const id = await account.say(own.roomId, body);
    const { content } = await account.waitFor(
      (e) => e.room_id === own.roomId && e.content["dev.keymoji"] && e.content.body,
      { after: id },
    );
    return content;
  };
  const confirm = async (own, pattern) => {
    const { event_id, content } = await said(own, pattern);
    const card = content["m.new_content"] ? content["m.relates_to"].event_id : event_id;
    await account.redact(own.roomId, (await own.button(card, "🗑️")).event_id);
  };

  await ask(direct, ".away at lunch");
  const question = await owner.say(
    direct.roomId,
    "Are you there? Would you like to meet at the Wharf tomorrow, щи & all?",
  );
  expect((await direct.replyTo(question)).content.body).toMatch(/Automatic reply.*at lunch/);
  await account.reply(direct.roomId, question, ".quote");
  const picture = await said(direct, /^Quote of Olga/);
  const png = await owner.download(picture.content.url);
  expect(png.subarray(1, 4).toString()).toBe("PNG");

  const regret = await account.say(direct.roomId, "No");
  await ask(direct, ".unsend");
  await confirm(direct, /Delete your latest message/);
  await direct.removed(regret);

  const deserted = await account.createRoom({ invite: [owner] });
  await owner.request("POST", `/rooms/${deserted}/leave`, {});
  const notes = await Chat.open(account, account);
  expect((await ask(notes, ".deadrooms")).body).toContain(`1. ${owner.id}: everyone else has left`);
  await confirm(notes, /Leave this room/);
  await said(notes, /You have left one room/);
  expect((await account.request("GET", "/joined_rooms")).joined_rooms).not.toContain(deserted);
  expect(bot.logs.filter(({ level }) => level >= 50)).toEqual([]);
});
