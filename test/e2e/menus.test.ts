import { expect, it, onTestFinished } from "vitest";
import { maze } from "../sdk/menus-app.ts";
import { BotProcess, Chat, User } from "./support/index.ts";

const STEPS = [
  ["➡️", "⬅️ 2 / 3"],
  ["⬅️", "⬅️ 1 / 3"],
  ["➡️", "⬅️ 2 / 3"],
];

it.each([
  { where: "where the bot may redact", botLevel: 50, isOwn: false, cost: ["m.room.message"] },
  { where: "where it may not", botLevel: 0, isOwn: false, cost: ["m.room.message"] },
  { where: "on the owner's own account", botLevel: 0, isOwn: true, cost: ["m.reaction", "m.room.message"] },
])("a page turn costs one edit, and only the key that a tap removed, $where", async ({ botLevel, isOwn, cost }) => {
  const owner = await User.register("owner");
  const account = isOwn ? owner : await User.register("bot");
  const bot = await BotProcess.start({ account, owners: [owner], modules: { "app.ts": maze } });
  onTestFinished(() => bot.close());
  const chat = await Chat.open(owner, bot, { botLevel });
  // On the owner's own account, the command becomes the menu.
  const open = async () => (isOwn ? owner.say(chat.roomId, ".go rooms") : (await chat.ask(".go rooms")).event_id);
  const id = await open();
  const lastKey = await chat.button(id, "⬅️");

  // A tap takes the user's reaction back if it is there. On their own account, the button is that reaction.
  const standing = new Map();
  if (isOwn) for (const [key] of STEPS) standing.set(key, (await chat.button(id, key)).event_id);
  const taps = [];
  for (const [key, shown] of STEPS) {
    const own = standing.get(key);
    const tap = await (own ? owner.redact(chat.roomId, own) : owner.react(chat.roomId, id, key));
    taps.push(tap);
    expect((await chat.edited(id, tap)).body).toContain(shown);
    if (isOwn) standing.set(key, (await chat.button(id, key, tap)).event_id);
    else standing.set(key, own ? undefined : tap);
  }

  // Tidying is sent last, so whatever is still queued comes before another message's last key has been removed.
  const fence = await open();
  const closer = await chat.button(fence, "⬅️");
  await owner.reply(chat.roomId, fence, "close");
  await chat.removed(closer.event_id);

  const events = chat.events.slice(chat.events.findIndex(({ event_id }) => event_id === lastKey.event_id) + 1);
  const about = (event) => event.content["m.relates_to"]?.event_id ?? event.redacts ?? event.content.redacts;
  const ofFence = new Set([fence]);
  for (const event of events) if (ofFence.has(about(event))) ofFence.add(event.event_id);
  const writes = events.filter(
    ({ sender, event_id, content }) =>
      sender === bot.id &&
      !taps.includes(event_id) &&
      !ofFence.has(event_id) &&
      ![".go rooms", "close"].includes(content.body),
  );
  expect(writes.map(({ type }) => type).sort()).toEqual(STEPS.flatMap(() => cost).sort());
});
