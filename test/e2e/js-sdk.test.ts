import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { BotProcess, Chat, User } from "./support/index.ts";
import { eventually, JsSdkClient } from "./support/js-sdk.ts";

// matrix-js-sdk and its crypto library log every step to the console.
for (const level of ["trace", "debug", "log", "info", "warn", "error"]) vi.spyOn(console, level).mockReturnValue();

const bare = (text: string) => text.split(" ")[0].replaceAll("\ufe0f", "");

/** Finds the bot's message with these emoji, presses ✅, and waits until both sides report success. */
async function confirm(chat: Chat, after: string, { symbols, confirm: confirmOnClient, finished }) {
  const message = await chat.user.waitFor((e) => e.content.body?.includes("these emoji"), { after });
  expect(message.content.body.split("\n")[1].split(", ").map(bare)).toEqual(symbols.map(bare));
  await chat.button(message.event_id, "✅");
  await confirmOnClient();
  await chat.user.react(chat.roomId, message.event_id, "✅");
  await finished;
  await chat.user.waitFor((e) => e.content["m.new_content"]?.body.startsWith("✅ Verified"), { after });
}

// When both sides start at once the smaller device id wins. Synapse makes the bot's id of capital letters.
describe.concurrent.each([
  ["before", "000"],
  ["after", "zzz"],
])("devices of the bot's account whose ids sort %s the bot's", (_order, name) => {
  it("sign the bot at its request, and are signed at their own", async ({ onTestFinished }) => {
    const [account, owner] = await Promise.all([User.register("bot"), User.register("owner")]);
    const first = await JsSdkClient.signIn(account, `${name}1`);
    onTestFinished(() => first.close());
    await first.createIdentity();
    const bot = await BotProcess.start({ account, owners: [owner] });
    onTestFinished(() => bot.close());
    const { deviceId } = await bot.waitForLog(/^Signed in$/);
    const chat = await Chat.open(owner, bot);
    expect((await first.statusOf(bot.id, deviceId)).crossSigningVerified).toBe(false);

    first.crossStarts();
    const asked = await chat.ask(".verify");
    const request = await eventually(() => first.requests[0]);
    await request.accept();
    await confirm(chat, asked.event_id, await first.showEmoji(request));
    await eventually(async () => (await first.statusOf(bot.id, deviceId)).crossSigningVerified);
    await bot.waitForLog(/shared the account's signing keys/);
    first.close();

    const second = await JsSdkClient.signIn(account, `${name}2`);
    onTestFinished(() => second.close());
    await second.statusOf(bot.id, deviceId);
    const emoji = await second.showEmoji(await second.crypto.requestDeviceVerification(bot.id, deviceId));
    const notice = await owner.waitFor((e) => e.content.body?.includes("asks to compare emoji"));
    expect(notice.content.body).toMatch(new RegExp(`${name}2.*\\.verify`));
    await confirm(chat, await owner.say(chat.roomId, ".verify"), emoji);
    expect((await chat.ask(".devices")).content.body).toContain(`${name}2: signed`);
  });
});

describe("an owner's client", () => {
  let owner: User, person: JsSdkClient, bot: BotProcess, deviceId: string, log: Chat;

  beforeAll(async () => {
    const account = await User.register("bot");
    owner = await User.register("owner");
    log = new Chat(owner, await owner.createRoom({ invite: [account] }), account.id);
    await account.join(log.roomId);
    [bot, person] = await Promise.all([
      BotProcess.start({ account, owners: [owner], config: { logRoom: log.roomId } }),
      JsSdkClient.signIn(owner, "OWNER"),
    ]);
    await person.createIdentity();
    ({ deviceId } = await bot.waitForLog(/^This device is signed/));
  });
  afterAll(() => {
    person?.close();
    return bot?.close();
  });

  async function encryptedRoom() {
    const { roomId } = await Chat.open(owner, bot, { encrypted: true });
    await person.waitFor(roomId, (e) => e.getStateKey() === bot.id && e.getContent().membership === "join");
    await person.statusOf(bot.id, deviceId);
    const say = async (body: string) => (await person.client.sendTextMessage(roomId, body)).event_id;
    const replyTo = (id: string) => person.waitFor(roomId, (e) => e.replyEventId === id && e.getClearContent());
    return { roomId, say, replyTo };
  }

  it("talks with the bot in an encrypted room, and finds its device cross-signed", async () => {
    const { say, replyTo } = await encryptedRoom();
    const reply = await replyTo(await say(".devices"));
    expect(reply.getWireType()).toBe("m.room.encrypted");
    expect(reply.getContent().body).toContain("(this bot): signed");
    expect((await person.statusOf(bot.id, deviceId)).signedByOwner).toBe(true);
  });

  it("is told once that it withholds its keys, and so is the log room", async () => {
    const { roomId, say, replyTo } = await encryptedRoom();
    person.crypto.globalBlacklistUnverifiedDevices = true;
    onTestFinished(() => {
      person.crypto.globalBlacklistUnverifiedDevices = false;
    });
    expect((await replyTo(await say(".ping"))).getContent().body).toMatch(/cannot read.*once you have verified me/);
    await owner.waitFor((e) => e.room_id === log.roomId && e.content.body?.includes("m.unverified"));
    await person.crypto.forceDiscardSession(roomId);
    await say(".ping");
    person.crypto.globalBlacklistUnverifiedDevices = false;
    await person.crypto.forceDiscardSession(roomId);
    await replyTo(await say(".devices"));
    const events = person.client.getRoom(roomId).getLiveTimeline().getEvents();
    expect(events.filter((e) => e.getContent().body?.includes("cannot read"))).toHaveLength(1);
  });

  it("verifies the bot as a user, and is told in that room what to do", async () => {
    const { roomId } = await encryptedRoom();
    const emoji = await person.showEmoji(await person.crypto.requestVerificationDM(bot.id, roomId));
    await person.waitFor(roomId, (e) => e.getContent().body?.includes("send .verify OWNER"));
    await confirm(log, await owner.say(log.roomId, ".verify OWNER"), emoji);
    await eventually(async () => (await person.crypto.getUserVerificationStatus(bot.id)).isCrossSigningVerified());
  });
});
