import { execFile, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { nioPython, synapsePython } from "../../scripts/python.js";
import { BotProcess, Chat, User } from "./support/index.ts";
import { Peer } from "./support/peer.ts";

const RECOVERY_KEY = /Es\w\w(?: \w{4}){11}/g;
const SIGNED = /^This device is signed/;

const script = (name) => fileURLToPath(new URL(`support/${name}`, import.meta.url));

async function secretStorage(input) {
  const args = [script("secret_storage.py"), JSON.stringify(input)];
  return JSON.parse((await promisify(execFile)(await synapsePython(), args)).stdout);
}

async function publicKeys(account) {
  const keys = await account.request("POST", "/keys/query", { device_keys: { [account.id]: [] } });
  const uses = ["master", "self_signing", "user_signing"];
  return Object.fromEntries(uses.map((use) => [use, Object.values(keys[`${use}_keys`][account.id].keys)[0]]));
}

async function run(account, { owners = [], recoveryKey } = {}) {
  const env = recoveryKey ? { KEYMOJI_MATRIX_RECOVERY_KEY: recoveryKey } : {};
  const bot = await BotProcess.start({ account, owners, env });
  onTestFinished(() => bot.close());
  return bot;
}

const symbolsOf = (sas) => sas.emoji().map(({ symbol }) => symbol);

/** Checks that a message of the bot's shows these seven emoji, and presses one of its buttons. */
async function compare(chat, message, symbols, key) {
  const shown = message.content.body.split("\n")[1].split(", ");
  const bare = (text) => text.split(" ")[0].replaceAll("\ufe0f", "");
  expect(shown).toHaveLength(7);
  expect(shown.map(bare)).toEqual(symbols.map(bare));
  await chat.button(message.event_id, key);
  return chat.press(message.event_id, key);
}

/** Starts comparing emoji once the bot has answered a request of the peer's. */
async function startSas(peer, request) {
  await peer.until(() => request.isReady());
  const [sas, start] = await request.startSas();
  await peer.send(start);
  await peer.until(() => sas.canBePresented());
  return { sas, symbols: symbolsOf(sas) };
}

describe("a bot on an account with no identity", () => {
  let account: User, owner: User, bot: BotProcess, chat: Chat, recoveryKey: string, deviceId: string;

  beforeAll(async () => {
    [account, owner] = await Promise.all([User.register("bot"), User.register("owner")]);
    bot = await BotProcess.start({ account, owners: [owner] });
    ({ deviceId } = await bot.waitForLog(SIGNED));
    chat = await Chat.open(owner, bot);
    [recoveryKey] = bot.output.match(RECOVERY_KEY);
  });
  afterAll(() => bot?.close());

  it("makes one, whose recovery key opens it in another implementation and stays out of the log", async () => {
    const { account_data } = await account.request("GET", "/sync");
    const data = Object.fromEntries(account_data.events.map(({ type, content }) => [type, content]));
    expect(await secretStorage({ recovery_key: recoveryKey, data })).toEqual(await publicKeys(account));
    expect(JSON.stringify(bot.logs)).not.toMatch(/recovery key|••••/);
    expect((await chat.ask(".devices")).content.body).toMatch(
      /^✅ \w+ Keymoji \(this bot\): signed\n➖ \w+: no encryption$/,
    );
  });

  it("is verified by an owner's matrix-nio", async () => {
    const { user, deviceId } = await Peer.login(owner);
    const args = [script("nio_sas.py"), owner.server.url, owner.id, deviceId, user.accessToken, bot.id];
    const nio = spawn(await nioPython(), args, { stdio: ["ignore", "pipe", "inherit"] });
    onTestFinished(() => nio.kill());
    const lines = createInterface({ input: nio.stdout })[Symbol.asyncIterator]();
    const symbols = JSON.parse((await lines.next()).value);
    expect(symbols).toBeInstanceOf(Array);
    await bot.waitForLog(new RegExp(`^The emoji for device ${deviceId}.*\\.verify ${deviceId}$`));
    await compare(chat, await chat.ask(".verify"), symbols, "✅");
    expect((await lines.next()).value).toBe("true");
    await bot.waitForLog(new RegExp(`^Verified device ${deviceId}`));
  });

  it("declines a stranger, and signs a new device of its account only after an owner's ✅", async () => {
    const stranger = await Peer.signIn(await User.register("stranger"));
    const peer = await Peer.signIn(account);
    const ask = async (from) => {
      const device = (await from.lookUp(bot.id)).find((device) => device.deviceId.toString() === deviceId);
      const [request, message] = device.requestVerification();
      await from.send(message);
      return request;
    };
    const trust = async () => (await chat.ask(".devices")).content.body.match(`${peer.deviceId}: (.*)`)[1];
    const declined = await ask(stranger);
    await stranger.until(() => declined.isCancelled());
    expect(declined.cancelInfo.cancelCode()).toBe("m.user");
    await bot.waitForLog(new RegExp(`request of ${stranger.user.id} was declined`));

    const { sas: refused, symbols: first } = await startSas(peer, await ask(peer));
    await peer.send(...(await refused.confirm()));
    expect(await trust()).toBe("not verified");

    const phone = await Peer.signIn(owner);
    const fromPhone = await ask(phone);
    await phone.until(() => fromPhone.isReady());
    expect((await chat.ask(".verify")).content.body).toMatch(
      new RegExp(`accepted the request from device ${phone.deviceId}.*\\nAlso.*\\.verify ${peer.deviceId}`),
    );
    await phone.send(fromPhone.cancel());
    await owner.waitFor((e) => e.content.body?.includes(`was cancelled on device ${phone.deviceId}`));
    expect((await chat.ask(`.verify ${phone.deviceId}`)).content.body).toContain("was cancelled on");

    const shown = await chat.ask(`.verify ${peer.deviceId}`);
    expect((await compare(chat, shown, first, "❌")).body).toContain("The emoji did not match");
    await peer.until(() => refused.isCancelled());
    expect(refused.cancelInfo().cancelCode()).toBe("m.mismatched_sas");
    expect(await trust()).toBe("not verified");

    const { sas, symbols } = await startSas(peer, await ask(peer));
    await peer.send(...(await sas.confirm()));
    await compare(chat, await chat.ask(".verify"), symbols, "✅");
    await peer.until(() => sas.isDone());
    await bot.waitForLog(new RegExp(`^Verified device ${peer.deviceId}`));
    expect(await trust()).toBe("signed");
    await peer.until(async () => (await peer.olm.crossSigningStatus()).hasSelfSigning);
  });

  it("is verified by an owner in an encrypted room, where it sends nothing in the clear", async () => {
    const peer = await Peer.signIn(owner);
    await peer.createIdentity();
    const roomId = await owner.createRoom({ invite: [bot], encrypted: true });
    await owner.waitFor((e) => e.room_id === roomId && e.sender === bot.id);
    const { sas, symbols } = await startSas(peer, await peer.requestInRoom(bot.id, roomId));
    await compare(chat, await chat.ask(".verify"), symbols, "✅");
    await peer.send(...(await sas.confirm()));
    await peer.until(() => sas.isDone());
    expect((await peer.lookUp(bot.id)).find((device) => device.deviceId.toString() === deviceId).isVerified()).toBe(
      true,
    );
    expect(peer.received.filter((type) => type.startsWith("m.key."))).toEqual([]);
  });

  it("declines a stranger in a room, encrypted or not", async () => {
    const user = await User.register("stranger");
    const stranger = await Peer.signIn(user);
    await stranger.createIdentity();
    const roomId = await owner.createRoom({ invite: [bot, user], encrypted: true });
    await owner.waitFor((e) => e.room_id === roomId && e.sender === bot.id);
    await user.join(roomId);
    const request = await stranger.requestInRoom(bot.id, roomId);
    await stranger.until(() => stranger.received.includes("m.room.encrypted") && request.isCancelled());

    await owner.request("POST", `/rooms/${encodeURIComponent(chat.roomId)}/invite`, { user_id: user.id });
    await user.join(chat.roomId);
    const content = { msgtype: "m.key.verification.request", body: "", to: bot.id, from_device: stranger.deviceId };
    const id = await user.send(chat.roomId, "m.room.message", content);
    await owner.waitFor((e) => e.type === "m.key.verification.cancel" && e.content["m.relates_to"].event_id === id);
  });

  it("keeps its identity over a kill, and signs a second installation from the recovery key", async () => {
    const before = await publicKeys(account);
    await bot.kill();
    await bot.start();
    expect((await chat.ask(".devices")).content.body).toContain("(this bot): signed");
    expect(bot.output.match(RECOVERY_KEY)).toHaveLength(1);
    const second = await run(account, { recoveryKey });
    await second.waitForLog(SIGNED);
    expect(second.output).not.toMatch(RECOVERY_KEY);
    expect(await publicKeys(account)).toEqual(before);
  });
});

describe("a bot on an account that has an identity", () => {
  let account: User, peer: Peer;
  const passphrase = "a long sentence, née secret";
  const isSigned = async (id) => (await peer.lookUp(account.id)).some((d) => `${d.deviceId}` === id && d.isVerified());

  beforeAll(async () => {
    account = await User.register("person");
    peer = await Peer.signIn(account);
    const data = await secretStorage({ passphrase, secrets: await peer.createIdentity() });
    for (const [type, content] of Object.entries(data))
      await account.request("PUT", `/user/${encodeURIComponent(account.id)}/account_data/${type}`, content);
  });

  it("signs itself from the passphrase of a storage that another implementation wrote", async () => {
    const bot = await run(account, { recoveryKey: passphrase });
    expect(await isSigned((await bot.waitForLog(SIGNED)).deviceId)).toBe(true);
  });

  it("runs on with a wrong key, and gets its signature and the signing keys by .verify", async () => {
    const before = await publicKeys(account);
    const owner = await User.register("owner");
    const bot = await run(account, { owners: [owner], recoveryKey: "not the passphrase" });
    await bot.waitForLog(/matrix\.recoveryKey cannot be used/);
    const chat = await Chat.open(owner, bot);
    await peer.lookUp(account.id);
    const asked = await chat.ask(".verify");
    expect(asked.content.body).toMatch(/^No verification was under way.\nThe bot has sent a new/);
    const request = await peer.until(() => peer.olm.getVerificationRequests(peer.olm.userId)[0]);
    await peer.send(request.accept());
    const sas = await peer.until(() => request.getVerification());
    await peer.send(sas.accept());
    await peer.until(() => sas.canBePresented());
    const message = await owner.waitFor((e) => e.content.body?.includes("these emoji"));
    expect((await compare(chat, message, symbolsOf(sas), "✅")).body).toContain("Now confirm");
    await peer.send(...(await sas.confirm()));
    await peer.until(() => bot.logs.some(({ msg }) => msg.includes("shared the account's signing keys")));
    await owner.waitFor((e) => e.content["m.new_content"]?.body.startsWith("✅ Verified"));
    expect(await isSigned((await bot.waitForLog(/^Signed in$/)).deviceId)).toBe(true);
    expect(bot.logs.filter(({ level }) => level >= 40)).toHaveLength(1);
    expect(await publicKeys(account)).toEqual(before);
  });
});
