import { randomBytes, randomUUID } from "node:crypto";
import { cp, rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import type { Content } from "../../src/matrix/homeserver.ts";
import { marked, toTxnId } from "../../src/matrix/marker.ts";
import { connectTo } from "../matrix/client/listener.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { NioUser, sessionOf } from "./support/nio.ts";

const MESSAGE = "m.room.message";
const text = (body: string) => ({ msgtype: "m.text", body });
const byPassword = ({ server, id, password }: User) => ({ homeserver: server.url, userId: id, password });

let alice: NioUser;
let bob: NioUser;
beforeAll(async () => {
  [alice, bob] = await Promise.all([NioUser.register("alice"), NioUser.register("bob")]);
});
afterAll(() => Promise.all([alice.close(), bob.close()]));

const membership = (roomId: string, user: { id: string }, kind: string) =>
  alice.waitFor((e) => e.room_id === roomId && e.state_key === user.id && e.content.membership === kind);

async function start(...args: Parameters<typeof connectTo>) {
  const bot = await connectTo(...args);
  await bot.until(() => bot.batches[0]);
  const heard = (id: string) => bot.until(() => bot.events().find((event) => event.id === id));
  const send = (roomId: string, content: Content, type = MESSAGE, txnId = toTxnId(randomUUID())) =>
    bot.homeserver.send({ txnId, roomId, type, content: marked(content, { txnId, module: "secret-name" }) });
  return { ...bot, heard, send };
}

async function encryptedRoom(settings = {}) {
  const account = await User.register("bot");
  const bot = await start({ ...byPassword(account), ...settings });
  const roomId = await alice.createRoom({ invite: [account], encrypted: true });
  await account.join(roomId);
  await Promise.all([bot.until(() => bot.rooms.encryption(roomId)), membership(roomId, account, "join")]);
  const onServer = (id: string) => alice.request("GET", `/rooms/${roomId}/event/${encodeURIComponent(id)}`);
  return { account, bot, roomId, onServer };
}

const seen = (id: string, user = alice) => user.waitFor((event) => event.event_id === id);

test("messages, relations and files go both ways, and the server reads none of them", async () => {
  const { bot, roomId, onServer } = await encryptedRoom();
  const first = await alice.say(roomId, "hello");
  expect(await bot.heard(first)).toMatchObject({ type: MESSAGE, sender: alice.id, content: text("hello") });
  expect((await bot.heard(await alice.edit(roomId, first, "hi"))).content).toMatchObject({
    "m.new_content": text("hi"),
    "m.relates_to": { rel_type: "m.replace", event_id: first },
  });
  expect(await bot.heard(await alice.reactEncrypted(roomId, first, "👍"))).toMatchObject({ type: "m.reaction" });
  expect(await bot.homeserver.getEvent(roomId, first)).toMatchObject({ content: text("hello") });

  const inThread = { "m.relates_to": { rel_type: "m.thread", event_id: first } };
  const answer = await bot.send(roomId, { ...text("pssst"), ...inThread }, MESSAGE, "keymoji.once");
  expect(await bot.send(roomId, text("pssst"), MESSAGE, "keymoji.once")).toBe(answer);
  expect((await seen(answer)).content).toMatchObject({ body: "pssst", ...inThread });
  expect(await bot.heard(answer)).toMatchObject({ type: "m.room.encrypted", transactionId: "keymoji.once" });
  expect(await bot.homeserver.getEvent(roomId, answer)).toMatchObject({ content: { body: "pssst" } });
  const annotation = { "m.relates_to": { rel_type: "m.annotation", event_id: answer, key: "1" } };
  const stored = [await onServer(answer), await onServer(await bot.send(roomId, annotation, "m.reaction"))];
  expect(stored).toMatchObject([{ type: "m.room.encrypted", content: inThread }, { content: annotation }]);
  expect(JSON.stringify(stored)).not.toMatch(/pssst|secret-name/);
  expect((await seen(await bot.send(roomId, text("x".repeat(45_950))))).content.body).toHaveLength(45_950);

  const bytes = randomBytes(50_000);
  const { file } = (await bot.homeserver.upload(roomId, { bytes, name: "a", mimeType: "a/b" })) as { file: Content };
  expect((await alice.downloadEncrypted(file)).equals(bytes)).toBe(true);
  expect((await alice.download(String(file.url))).equals(bytes)).toBe(false);
  const theirs = await alice.uploadEncrypted(bytes);
  expect(bytes.equals(await bot.homeserver.download({ file: theirs }, 50_000))).toBe(true);
  await expect(bot.homeserver.download({ file: theirs }, 49_999)).rejects.toMatchObject({ kind: "refused" });
  await expect(bot.homeserver.download({ file: { ...theirs, url: file.url } }, 50_000)).rejects.toThrow("hash");
  expect(bot.warnings).toEqual([]);
});

test("cleartext, a replay, another sender's ciphertext and a false redaction are all ignored", async () => {
  const { bot, roomId } = await encryptedRoom();
  await alice.invite(roomId, bob);
  await bob.join(roomId);
  const [once, stolen] = [
    await alice.encrypt(roomId, MESSAGE, text("once")),
    await alice.encrypt(roomId, MESSAGE, text("stolen")),
  ];
  const real = await alice.sendPlain(roomId, "m.room.encrypted", once);
  await bot.heard(real);
  const forged = [
    await alice.sendPlain(roomId, MESSAGE, text("plain")),
    await alice.sendPlain(roomId, "m.room.encrypted", once),
    await bob.sendPlain(roomId, "m.room.encrypted", stolen),
    await alice.send(roomId, "m.room.redaction", { redacts: real }),
    await alice.send(roomId, "m.room.power_levels", { users: {} }),
    await alice.sendPlain(roomId, "m.room.encrypted", { ciphertext: 7 }),
  ];
  await bot.heard(await alice.say(roomId, "last"));
  expect(bot.bodies()).toEqual(["once", "last"]);
  expect(bot.events().filter(({ id }) => forged.includes(id))).toEqual([]);
  for (const id of forged) expect(await bot.homeserver.getEvent(roomId, id)).toBeUndefined();
});

test("a message from a device that its sender no longer lists is ignored", async () => {
  const [{ account, bot, roomId }, carol] = await Promise.all([encryptedRoom(), NioUser.register("carol")]);
  onTestFinished(() => carol.close());
  await bot.stop();
  await alice.invite(roomId, carol);
  await carol.join(roomId);
  await carol.say(roomId, "from a ghost");
  await carol.request("POST", "/logout", {});
  const last = await alice.say(roomId, "last");
  const again = await start(byPassword(account), bot.store);
  await again.heard(last);
  expect(again.bodies()).toEqual(["last"]);
  expect(again.warnings).toEqual([expect.stringContaining("not one of its sender's")]);
});

test("an event whose key is late is delivered when the key comes, even after a restart", async () => {
  const { account, bot, roomId } = await encryptedRoom();
  await alice.holdKeys();
  const [early, withdrawn] = [await alice.say(roomId, "early"), await alice.say(roomId, "withdrawn")];
  await bot.heard(await alice.redact(roomId, withdrawn));
  expect(bot.bodies()).toEqual([]);
  await bot.stop();
  const stoppedAt = Date.now();
  const again = await start(byPassword(account), bot.store);
  const waited = Date.now() - stoppedAt;
  await alice.releaseKeys();
  expect((await again.heard(early)).ageMs).toBeGreaterThanOrEqual(waited);
  await again.heard(await alice.say(roomId, "next"));
  expect(again.bodies()).toEqual(["early", "next"]);
  expect(bot.store.all("SELECT * FROM crypto_waiting")).toEqual([]);
});

test("more than a sync holds, under several keys, is read in order after a stop", async () => {
  const { account, bot, roomId } = await encryptedRoom();
  await bot.stop();
  const bodies = Array.from({ length: 110 }, (_, n) => String(n));
  for (const body of bodies) await alice.say(roomId, body);
  const again = await start(byPassword(account), bot.store);
  await again.until(() => again.bodies().includes("109"));
  expect(again.bodies()).toEqual(bodies);
});

test("a newcomer gets the key, and it changes when a member leaves or the room's count is reached", async () => {
  const { bot, roomId } = await encryptedRoom();
  const session = async (user = alice) => sessionOf(await seen(await bot.send(roomId, text("hi")), user));
  const changed = async (change: Promise<unknown>) => {
    await change;
    await bot.heard(await alice.say(roomId, "done"));
  };
  const first = await session();
  expect(first).toBeDefined();
  await changed(alice.invite(roomId, bob).then(() => bob.join(roomId)));
  expect(await session(bob)).toBe(first);
  await changed(alice.kick(roomId, bob));
  const second = await session();
  expect([first, undefined]).not.toContain(second);

  const settings = { algorithm: "m.megolm.v1.aes-sha2", rotation_period_msgs: 1 };
  const other = await alice.createRoom({ invite: [{ id: bot.homeserver.userId }] });
  await bot.homeserver.join(other, []);
  await alice.request("PUT", `/rooms/${other}/state/m.room.encryption/`, settings);
  await bot.until(() => bot.rooms.encryption(other));
  const sent = [await seen(await bot.send(other, text("1"))), await seen(await bot.send(other, text("2")))];
  expect(sent.map(({ content }) => content.body)).toEqual(["1", "2"]);
  expect(new Set(sent.map(sessionOf)).size).toBe(2);
});

test("a lost store leads to a new device, and a borrowed token to advice", async () => {
  const { account, bot, roomId } = await encryptedRoom();
  await bot.stop();
  bot.store.run("DELETE FROM crypto_records");
  const again = await start(byPassword(account), bot.store);
  expect(again.warnings).toContainEqual(expect.stringContaining("new device"));
  await alice.rotate(roomId);
  expect((await again.heard(await alice.say(roomId, "still there?"))).content.body).toBe("still there?");
  expect((await seen(await again.send(roomId, text("yes")))).content.body).toBe("yes");

  const keys = () => bob.request("POST", "/keys/query", { device_keys: { [bob.id]: [] } });
  const before = await keys();
  const borrower = await connectTo({ homeserver: bob.server.url, accessToken: bob.accessToken });
  await expect(borrower.listen()).rejects.toThrow(/another client's.*keymoji login/);
  expect(await keys()).toEqual(before);
});

test("with encryption turned off, an encrypted room is refused and its cleartext ignored", async () => {
  const { bot, roomId } = await encryptedRoom({ encryption: false });
  const refusal = { kind: "refused", message: expect.stringContaining("encrypted") };
  await expect(bot.send(roomId, text("hi"))).rejects.toMatchObject(refusal);
  const file = { bytes: Buffer.from("x"), name: "x", mimeType: "text/plain" };
  await expect(bot.homeserver.upload(roomId, file)).rejects.toMatchObject(refusal);
  await bot.heard(await alice.react(roomId, await alice.sendPlain(roomId, MESSAGE, text("plain")), "👍"));
  expect(bot.bodies()).toEqual([]);
});

test("the program answers after kill -9, and after its data is restored from an older copy", async () => {
  const account = await User.register("bot");
  const bot = await BotProcess.start({ account, owners: [alice] });
  onTestFinished(() => bot.close());
  const chat = new Chat(alice, await alice.createRoom({ invite: [account], encrypted: true }), account.id);
  await membership(chat.roomId, account, "join");
  const answerSession = async () => sessionOf(await chat.ask(".ping"));
  const sessions = [await answerSession()];
  await bot.kill();
  const [data, copy] = [join(bot.folder, "data"), join(bot.folder, "copy")];
  await cp(data, copy, { recursive: true });

  await bot.start();
  for (let round = 0; round < 2; round++) {
    await alice.rotate(chat.roomId);
    sessions.push(await answerSession());
  }
  await bot.stop();
  expect(bot.output).not.toContain("come from a backup");
  await rm(data, { recursive: true });
  await cp(copy, data, { recursive: true });
  await bot.start();
  await bot.waitForLog(/come from a backup/);
  // Anything later in the room shows that matrix-nio has taken in the new session, which went before it.
  await seen(await alice.sendPlain(chat.roomId, "dev.test.mark", {}));
  await alice.rotate(chat.roomId);
  sessions.push(await answerSession());
  expect(sessions).not.toContain(undefined);
  expect(new Set(sessions).size, "one room key for each start").toBe(3);
});
