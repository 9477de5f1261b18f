import { randomUUID } from "node:crypto";
import { describe, expect, onTestFinished, test } from "vitest";
import { connectTo, newStore } from "../matrix/client/listener.ts";
import { startSynapse, User } from "./support/index.ts";

const byPassword = (user: User) => ({ homeserver: user.server.url, userId: user.id, password: user.password });
const write = (roomId: string, type: string, content: Record<string, unknown>) => ({
  txnId: randomUUID(),
  roomId,
  type,
  content,
});
const message = (roomId: string, body: string) => write(roomId, "m.room.message", { msgtype: "m.text", body });
const numbers = (count: number) => Array.from({ length: count }, (_, index) => String(index));

async function start(account: User, store = newStore()) {
  const bot = await connectTo(byPassword(account), store);
  await bot.until(() => bot.batches[0]);
  return bot;
}

async function sharedRoom(room = {}, options = {}) {
  const [alice, account] = await Promise.all([User.register("alice", options), User.register("bot", options)]);
  const roomId = await alice.createRoom({ ...room, invite: [account] });
  await account.join(roomId);
  await alice.say(roomId, "before the first start");
  return { alice, account, roomId, bot: await start(account) };
}

describe("signing in", () => {
  test("one device serves every restart", async () => {
    const account = await User.register("bot");
    const first = await start(account);
    await first.stop();
    await start(account, first.store);
    const { devices } = await account.request<{ devices: { display_name: string }[] }>("GET", "/devices");
    expect(devices.filter((device) => device.display_name === "Keymoji")).toHaveLength(1);
  });

  test("a wrong password gets one plain sentence", async () => {
    const account = await User.register("bot");
    await expect(connectTo({ ...byPassword(account), password: "wrong" })).rejects.toThrow(/refused the password/);
  });

  test("a revoked token ends the sync, and a write stays worth retrying", async () => {
    const { account, roomId, bot: other } = await sharedRoom();
    await other.stop();
    const bot = await connectTo({ homeserver: account.server.url, accessToken: account.accessToken }, other.store);
    await account.request("POST", "/logout", {});
    await expect(bot.listen()).rejects.toThrow(/was revoked; set a new matrix.accessToken/);
    await expect(bot.homeserver.send(message(roomId, "hi"))).rejects.toMatchObject({ kind: "unavailable" });
  });

  test("a first start sees the present, even just after another with the same token", async () => {
    const { alice, account, roomId } = await sharedRoom();
    const matrix = { homeserver: account.server.url, accessToken: account.accessToken, encryption: false };
    const first = await connectTo(matrix);
    await first.until(() => first.batches[0]);
    await alice.say(roomId, "between");
    const second = await connectTo(matrix);
    await second.until(() => second.batches[0]);
    await alice.say(roomId, "after");
    await second.until(() => second.bodies().includes("after"));
    expect(second.bodies()).toEqual(["after"]);
  });
});

describe.each(["10", "11", "12"])("in a room of version %s", (version) => {
  test("new events arrive, history does not, and power is known", async () => {
    const { alice, account, roomId, bot } = await sharedRoom({ version });
    const id = await alice.say(roomId, "hello");
    await alice.setPower(roomId, account, 50);
    await bot.until(() => bot.rooms.mayRedact(roomId, account.id));
    expect(bot.bodies()).toEqual(["hello"]);
    expect(bot.rooms.levelOf(roomId, alice.id)).toBe(version === "12" ? Infinity : 100);
    expect(await bot.homeserver.getEvent(roomId, id)).toMatchObject({ id, sender: alice.id });
    expect(await bot.homeserver.getEvent(roomId, "$nothing")).toBeUndefined();
  });

  test("a write happens once, and its echo carries the transaction id and the marker", async () => {
    const { roomId, bot } = await sharedRoom({ version });
    const hello = message(roomId, "hello");
    const id = await bot.homeserver.send(hello);
    expect(await bot.homeserver.send(hello)).toBe(id);
    const marker = { "dev.keymoji": { txn: "t", module: "m" } };
    const redaction = write(roomId, "m.room.redaction", { redacts: id, ...marker });
    const redactionId = await bot.homeserver.send(redaction);
    expect(await bot.homeserver.send(redaction)).toBe(redactionId);
    const echo = await bot.until(() => bot.events().find((event) => event.id === redactionId));
    expect(echo).toMatchObject({ redacts: id, transactionId: redaction.txnId, content: marker });
    expect(bot.events()[0]).toMatchObject({ id, transactionId: hello.txnId });
  });

  test("a reaction that already stands resolves to its id", async () => {
    const { alice, roomId, bot } = await sharedRoom({ version });
    const target = await alice.say(roomId, "vote");
    const react = (key: string) =>
      bot.homeserver.send(
        write(roomId, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: target, key } }),
      );
    const id = await react("👍");
    await react("👎");
    await alice.react(roomId, target, "👍");
    expect(await react("👍")).toBe(id);
  });

  test("an invitation names its sender, and only what follows the join runs", async () => {
    const [alice, account] = await Promise.all([User.register("alice"), User.register("bot")]);
    const roomId = await alice.createRoom({ version, invite: [account] });
    const first = await start(account);
    expect(first.batches[0]?.invites).toEqual([{ roomId, inviter: alice.id }]);
    await first.stop();

    const bot = await connectTo(byPassword(account), first.store);
    await alice.say(roomId, "before");
    await bot.homeserver.join(roomId, ["localhost"]);
    await alice.say(roomId, "after");
    await bot.until(() => bot.batches[0]);
    expect(bot.bodies()).toEqual(["after"]);
    expect(bot.rooms.levelOf(roomId, alice.id)).toBeGreaterThanOrEqual(100);

    await alice.kick(roomId, account);
    await bot.until(() => bot.batches.some(({ left }) => left.includes(roomId)));
    await expect(bot.homeserver.send(message(roomId, "hi"))).rejects.toMatchObject({ kind: "refused" });
  });
});

test("all that was said while the bot was down arrives in order, with the state right", async () => {
  const { alice, account, roomId, bot: first } = await sharedRoom();
  await first.stop();
  await alice.setPower(roomId, account, 10);
  for (const body of numbers(230)) {
    await alice.say(roomId, body);
    if (body === "50") await alice.setPower(roomId, account, 20);
    if (body === "60") await account.request("PUT", `/profile/${account.id}/displayname`, { displayname: "Renamed" });
  }
  const bot = await start(account, first.store);
  expect(bot.batches[0]?.catchUp).toBe(true);
  expect(bot.bodies()).toEqual(numbers(230));
  expect(bot.rooms.levelOf(roomId, account.id)).toBe(20);
  expect(bot.events()[0]?.ageMs).toBeGreaterThan(bot.events().at(-1)?.ageMs ?? Infinity);
});

test.each([2, 110])("history from before a re-join does not run, with %i messages after it", async (count) => {
  const { alice, account, roomId, bot: first } = await sharedRoom();
  await first.stop();
  await alice.kick(roomId, account);
  await alice.say(roomId, "while it was out");
  await alice.setPower(roomId, account, 30);
  await alice.invite(roomId, account);
  await account.join(roomId);
  for (const body of numbers(count)) await alice.say(roomId, body);
  const bot = await start(account, first.store);
  expect(bot.bodies()).toEqual(numbers(count));
  expect(bot.rooms.levelOf(roomId, account.id)).toBe(30);
});

test("a room that the bot was removed from and invited back to counts as left", async () => {
  const { alice, account, roomId, bot: first } = await sharedRoom();
  await first.stop();
  await alice.kick(roomId, account);
  await alice.invite(roomId, account);
  const bot = await start(account, first.store);
  expect(bot.batches[0]).toMatchObject({ left: [roomId], invites: [{ roomId, inviter: alice.id }] });
});

test("a person's reply, edit, file and redaction arrive whole, and they see the bot's answer", async () => {
  const { alice, account, roomId, bot } = await sharedRoom();
  const question = await bot.homeserver.send(message(roomId, "well?"));
  const reply = await alice.reply(roomId, question, "yse");
  await bot.until(() => bot.bodies().includes("yse"));
  await alice.edit(roomId, reply, "yes");
  const url = await alice.upload("a.txt", "text", "text/plain");
  await alice.say(roomId, "a.txt", { msgtype: "m.file", url });
  const redaction = await alice.redact(roomId, question);
  await bot.until(() => bot.events()[4]);
  expect(bot.events().slice(1)).toMatchObject([
    { content: { "m.relates_to": { "m.in_reply_to": { event_id: question } } } },
    { content: { "m.new_content": { body: "yes" }, "m.relates_to": { event_id: reply } } },
    { content: { url } },
    { redacts: question },
  ]);
  const answer = alice.waitFor(({ sender }) => sender === account.id, { after: redaction });
  await bot.homeserver.send(message(roomId, "noted"));
  expect((await answer).content.body).toBe("noted");
});

test("an upload can be downloaded", async () => {
  const { alice, roomId, bot } = await sharedRoom();
  const bytes = Buffer.from([0, 255, 1, 2]);
  const source = await bot.homeserver.upload(roomId, { bytes, name: "é &.bin", mimeType: "application/x-test" });
  expect(await alice.download((source as { url: string }).url)).toEqual(bytes);
});

test("the default rate limit is reported with its wait, and the account stays offline", async () => {
  const [alice, account] = await Promise.all([User.register("alice"), User.register("bot", { throttled: true })]);
  const roomId = await alice.createRoom({ invite: [account] });
  await account.join(roomId);
  const bot = await start(account);
  const burst = Promise.all(numbers(20).map((body) => bot.homeserver.send(message(roomId, body))));
  await expect(burst).rejects.toMatchObject({ kind: "throttled", details: { retryAfterMs: expect.any(Number) } });
  await alice.waitFor((event) => event.sender === account.id && event.type === "m.room.message");
  expect(await alice.request("GET", `/presence/${account.id}/status`)).toMatchObject({ presence: "offline" });
});

test("the bot starts while its homeserver is down, and catches up when it is back", async () => {
  const server = await startSynapse();
  onTestFinished(() => server.close());
  const { alice, account, roomId, bot: first } = await sharedRoom({}, { server });
  await first.stop();
  await alice.say(roomId, "missed");
  await server.stop();

  const bot = await connectTo(byPassword(account), first.store);
  await Promise.all([bot.until(() => bot.batches[0]), server.start()]);
  expect(bot.bodies()).toEqual(["missed"]);
  expect(bot.warnings).toEqual([expect.stringContaining("waiting for it")]);
  await bot.stop();
});
