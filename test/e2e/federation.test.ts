import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, test } from "vitest";
import { startFederation } from "./support/federation.ts";
import { BotProcess, Chat, User } from "./support/index.ts";

const example = (name) => readFile(new URL(`../../community/${name}`, import.meta.url), "utf8");
const CRIER = `import { loader, utils } from "keymoji";
export const Meta = { name: "Crier", description: "For a test", version: "1.0.0", tags: [] };
export class CrierModule extends loader.Module {
  strings = {};
  @loader.command({ help: "Pings its sender, and then a guest by an edit" })
  async cry(mx, event) {
    const editId = await utils.answer(mx, "first", { event, mentions: [event.sender] });
    await utils.answer(mx, "second", { event, editId, mentions: [event.sender, event.args] });
  }
}`;

let servers: Awaited<ReturnType<typeof startFederation>>;
beforeAll(async () => {
  servers = await startFederation();
});
afterAll(() => servers?.close());

/** A bot on one server, whose owner is on the other. */
async function startApart({ onTestFinished }, config = {}) {
  const [account, owner] = await Promise.all([
    User.register("bot", { server: servers.home }),
    User.register("owner", { server: servers.remote }),
  ]);
  const modules = {
    "counter.ts": await example("counter.ts"),
    "reminders.ts": await example("reminders.ts"),
    "crier.ts": CRIER,
  };
  const bot = await BotProcess.start({ account, owners: [owner], modules, config });
  onTestFinished(() => bot.close());
  return { bot, account, owner };
}

const notified = async (user, sender) =>
  (await user.request("GET", "/notifications")).notifications
    .flatMap(({ event }) => (event.sender === sender.id && event.type === "m.room.message" ? event.content.body : []))
    .reverse();

const joined = (user, roomId, member) =>
  user.waitFor((e) => e.room_id === roomId && e.state_key === member.id && e.content.membership === "join");

test.concurrent("a ping notifies, an answer does not, and an edit notifies only whom it newly names", async (context) => {
  const { account, owner } = await startApart(context);
  const guest = await User.register("guest", { server: servers.remote });
  const chat = await Chat.open(owner, account);
  await owner.invite(chat.roomId, guest);
  await guest.join(chat.roomId);
  // The guest hears of mentions alone.
  await guest.request("PUT", `/pushrules/global/room/${encodeURIComponent(chat.roomId)}`, { actions: [] });

  await chat.ask(".remind 1s tea");
  await owner.waitFor(({ content }) => content.body?.endsWith(": tea"));
  const { event_id: message } = await chat.ask(`.cry ${guest.id}`);
  await chat.edited(message, message);
  await context.expect.poll(() => notified(guest, account)).toEqual(["* second"]);
  await context.expect
    .poll(() => notified(owner, account))
    .toEqual([`⏰ ${owner.id.slice(1).split(":")[0]}: tea`, "first"]);
});

test.concurrent("after downtime another server's old command is dropped, and its press counts", async (context) => {
  const { bot, account, owner } = await startApart(context, { limits: { eventAge: "5s" } });
  const chat = await Chat.open(owner, account);
  const { event_id: message } = await chat.ask(".counter");
  await chat.button(message, "➕");
  await bot.stop();
  const old = await owner.say(chat.roomId, ".ping");
  const press = await owner.react(chat.roomId, message, "➕");
  await account.waitFor(({ event_id }) => event_id === press);
  await sleep(7000);
  await bot.start();
  context.expect((await chat.edited(message, press)).body).toContain("Count: 1");
  context.expect(await bot.waitForLog(/The command ping was dropped/)).toMatchObject({ id: old });
});

test.concurrent("each of 20 invitations from another server is joined", async (context) => {
  const { account, owner } = await startApart(context);
  const rooms = [];
  for (let count = 0; count < 20; count++) rooms.push(await owner.createRoom({ invite: [account] }));
  const joinedRooms = async () => (await account.request("GET", "/joined_rooms")).joined_rooms.toSorted();
  await context.expect.poll(joinedRooms, { timeout: 90_000 }).toEqual(rooms.toSorted());
});

test.concurrent("a stranger's invitation waits for the owner, who can also join by alias and leave", async (context) => {
  const { bot, account, owner } = await startApart(context);
  const stranger = await User.register("stranger", { server: servers.remote });
  const chat = await Chat.open(owner, account);
  const attic = { name: "Attic", room_version: "12", invite: [account.id] };
  const { room_id: invited } = await stranger.request("POST", "/createRoom", attic);
  await bot.waitForLog(/An invitation from .* was ignored/);
  await bot.restart();
  context.expect((await chat.ask(".rooms")).content.body).toContain(`Attic ${invited}, invited by ${stranger.id}`);
  await chat.ask(`.rooms join ${invited}`);
  await joined(stranger, invited, account);

  const name = stranger.id.slice(1, stranger.id.indexOf(":"));
  const { room_id: open } = await stranger.request("POST", "/createRoom", {
    preset: "public_chat",
    room_alias_name: name,
  });
  await chat.ask(`.rooms join #${stranger.id.slice(1)}`);
  await joined(stranger, open, account);
  await context.expect.poll(async () => (await chat.ask(".rooms")).content.body).toContain(open);
  await chat.ask(`.rooms leave #${stranger.id.slice(1)}`);
  await stranger.waitFor((e) => e.room_id === open && e.state_key === account.id && e.content.membership === "leave");
});

test.concurrent("a reminder follows its room's upgrade", async (context) => {
  const { bot, account, owner } = await startApart(context);
  const chat = await Chat.open(owner, account);
  await chat.ask(".remind 5s tea");
  await bot.stop();
  const path = `/rooms/${encodeURIComponent(chat.roomId)}/upgrade`;
  const { replacement_room: successor } = await owner.request("POST", path, { new_version: "12" });
  await account.waitFor(({ type }) => type === "m.room.tombstone");
  await sleep(5000);
  await bot.start();
  await owner.invite(successor, account);
  const reminder = await owner.waitFor(
    ({ sender, content }) => sender === account.id && content.body?.endsWith(": tea"),
  );
  context.expect(reminder.room_id).toBe(successor);
});
