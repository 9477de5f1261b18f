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
