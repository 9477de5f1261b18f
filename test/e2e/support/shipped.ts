import { BotProcess } from "./bot-process.ts";
import { Chat } from "./chat.ts";
import { User } from "./user.ts";

/**
 * A new bot whose owner has installed these shipped modules by chat, and a room with the owner, a guest and
 * the bot, which is a moderator there. The caller closes `bot`.
 */
export async function startWithShipped(names, config = {}) {
  const [account, owner, guest] = await Promise.all(["bot", "owner", "guest"].map((name) => User.register(name)));
  // Nothing listens at this registry, so a package that did not ship would fail the installation.
  const bot = await BotProcess.start({
    account,
    owners: [owner],
    config: { ...config, modules: { registry: "http://127.0.0.1:9" } },
  });
  const chat = await Chat.open(owner, account, { botLevel: 50 });
  for (const name of names) {
    const { event_id: review } = await chat.ask(`.install ${name}`);
    await chat.button(review, "✅");
    await owner.react(chat.roomId, review, "✅");
    const { body } = (await chat.replyTo(review)).content;
    if (!body.startsWith("✅")) throw new Error(`${name} was not installed: ${body}`);
  }
  await owner.invite(chat.roomId, guest);
  await guest.join(chat.roomId);
  return { bot, account, owner, guest, chat, guestChat: new Chat(guest, chat.roomId, account.id) };
}
