import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { toTxnId } from "../../src/matrix/marker.ts";
import { withRetries } from "../../src/matrix/retry.ts";
import { connectTo } from "../matrix/client/listener.ts";
import { User } from "./support/index.ts";
import { NioUser } from "./support/nio.ts";
import { REMOTE_USER, startSilentServer } from "./support/silent-server.ts";

const MESSAGE = "m.room.message";
const text = (body: string) => ({ msgtype: "m.text", body });

let alice: NioUser;
let bob: NioUser;
beforeAll(async () => {
  [alice, bob] = await Promise.all([NioUser.register("alice"), NioUser.register("bob")]);
});
afterAll(() => Promise.all([alice.close(), bob.close()]));

async function start(matrix = {}, settings = {}) {
  const account = await User.register("bot");
  const signIn = { homeserver: account.server.url, userId: account.id, password: account.password };
  const bot = await connectTo({ ...signIn, ...matrix }, undefined, settings);
  await bot.until(() => bot.batches[0]);
  async function roomWith(host: User, { encrypted = true, others = [] } = {}) {
    const roomId = await host.createRoom({ invite: [account, ...others], encrypted });
    for (const user of [...others, account]) await user.join(roomId);
    await bot.until(() => bot.rooms.isJoined(roomId));
    await host.waitFor((e) => e.room_id === roomId && e.state_key === account.id && e.content.membership === "join");
    return roomId;
  }
  const heard = (id: string) => bot.until(() => bot.events().find((event) => event.id === id));
  const attempt = (roomId: string, body: string) =>
    bot.homeserver.send({ txnId: toTxnId(randomUUID()), roomId, type: MESSAGE, content: text(body) });
  const say = (roomId: string, body: string) => withRetries(() => attempt(roomId, body), AbortSignal.timeout(60_000));
  return { ...bot, account, roomWith, heard, attempt, say };
}

describe("while a key request goes unanswered", () => {
  async function behindProxy() {
    const proxy = await startSilentServer(alice.server.url);
    onTestFinished(() => proxy.close());
    const bot = await start({ homeserver: proxy.url });
    const rooms = [await bot.roomWith(alice), await bot.roomWith(alice, { encrypted: false })];
    async function expectOtherRoomsToWork() {
      for (const roomId of rooms) {
        expect((await bot.heard(await alice.say(roomId, "ping"))).content.body).toBe("ping");
        const id = await bot.say(roomId, "pong");
        expect((await alice.waitFor((e) => e.event_id === id)).content.body).toBe("pong");
      }
    }
    return { proxy, bot, expectOtherRoomsToWork };
  }

  test.each(["/keys/query", "/keys/claim"])("only the room that needs %s waits to send", async (path) => {
    const { proxy, bot, expectOtherRoomsToWork } = await behindProxy();
    const roomId = await bot.roomWith(alice);
    proxy.rooms.add(roomId);
    const held = proxy.hold(path, REMOTE_USER);
    const first = bot.attempt(roomId, "early").catch((error) => error);
    await held;
    await expectOtherRoomsToWork();
    // The write gives way, since a rate-limited send queue has only one under way at a time.
    expect(await first).toMatchObject({ kind: "unavailable", message: expect.stringContaining("silent.invalid") });

    proxy.release();
    const id = await bot.say(roomId, "at last");
    expect((await alice.waitFor((e) => e.event_id === id)).content.body).toBe("at last");
    expect(proxy.sentToRemote).toEqual(["m.room.encrypted"]);
  });

  test("only the messages of the sender who is being looked up wait, and they keep their order", async () => {
    const { proxy, bot, expectOtherRoomsToWork } = await behindProxy();
    const held = proxy.hold("/keys/query", bob.id);
    const roomId = await bot.roomWith(bob);
    await bob.say(roomId, "first");
    await held;
    const second = await bob.say(roomId, "second");
    await expectOtherRoomsToWork();
    expect(bot.bodies()).not.toContain("first");

    proxy.release();
    await bot.heard(second);
    expect(bot.bodies().slice(-2)).toEqual(["first", "second"]);
  });
});

describe("a message that a bridge's device encrypted in another's name", () => {
  async function bridgedRoom(bridges: string[]) {
    const [ghost, owner] = await Promise.all([User.register("ghost"), User.register("owner")]);
    const bot = await start({ bridges }, { owners: [owner.id] });
    const roomId = await bot.roomWith(alice, { others: [ghost, owner, bob] });
    await bob.waitFor((e) => e.room_id === roomId && e.state_key === bot.account.id && e.content.membership === "join");
    const relay = async (device: NioUser, sender: User, body: string) =>
      sender.send(roomId, "m.room.encrypted", await device.encrypt(roomId, MESSAGE, text(body)));
    return { bot, roomId, ghost, owner, relay };
  }

  test("counts for the users of a listed bridge, but never for an owner or the bot", async () => {
    const { bot, roomId, ghost, owner, relay } = await bridgedRoom([alice.id]);
    expect(await bot.heard(await relay(alice, ghost, "first"))).toMatchObject({ sender: ghost.id });
    const ignored = [
      await relay(alice, owner, "as the owner"),
      await relay(alice, bot.account, "as the bot"),
      await relay(bob, ghost, "from no bridge"),
    ];
    await bot.heard(await relay(alice, ghost, "second"));
    await bot.heard(await alice.say(roomId, "the bridge's own"));
    expect(bot.bodies()).toEqual(["first", "second", "the bridge's own"]);
    for (const id of ignored) expect(await bot.homeserver.getEvent(roomId, id)).toBeUndefined();
    expect(bot.warnings).toContainEqual(expect.stringContaining("in an owner's or the bot's name"));
  });

  test("is ignored, with advice, while no bridge is listed", async () => {
    const { bot, ghost, relay } = await bridgedRoom([]);
    await relay(alice, ghost, "hello");
    await bot.until(() => bot.warnings.some((warning) => warning.includes("matrix.bridges")));
    expect(bot.bodies()).toEqual([]);
  });
});
