import { beforeEach, expect, test, vi } from "vitest";
import { encodeRecoveryKey } from "../../../src/matrix/crypto/identity/recovery-key.ts";
import { RequestFailure } from "../../../src/matrix/homeserver.ts";
import { GUEST, startBot } from "../../support/bot.ts";
import { Account } from "./account.ts";

const terminal = vi.hoisted(() => ({ text: "", isClosed: false }));
vi.mock("node:fs", async (original) => {
  const fs = await original();
  const writeSync = (fd, text, ...rest) => {
    if (fd !== 2) return fs.writeSync(fd, text, ...rest);
    if (terminal.isClosed) throw new Error("EPIPE");
    terminal.text += text;
    return text.length;
  };
  return { ...fs, writeSync };
});

const shownKeys = () => terminal.text.match(/Es\w\w( \w{4}){11}/g) ?? [];

beforeEach(() => void Object.assign(terminal, { text: "", isClosed: false }));

async function setUp() {
  const account = new Account();
  const bot = await account.device("BOT");
  return { account, bot };
}

test("a set-up that is cut off at any request goes on, and shows one key that works", async () => {
  for (let last = 1, wasCut = true; wasCut; last++) {
    terminal.text = "";
    wasCut = false;
    const { account, bot } = await setUp();
    account.intercept = (_path, answer) => {
      const result = account.requests <= last ? answer() : undefined;
      if (account.requests < last) return result;
      wasCut = true;
      throw new RequestFailure("unavailable", "cut off");
    };
    await bot.start();
    if (account.identity) expect(shownKeys()).toHaveLength(1);
    account.intercept = (_path, answer) => answer();
    await bot.start();
    expect(account.isSigned("BOT")).toBe(true);
    expect(shownKeys()).toHaveLength(1);
    expect(bot.store.setting("identity.draft")).toBeUndefined();
    await (await account.device("NEXT")).start({ recoveryKey: shownKeys()[0] });
    expect(account.isSigned("NEXT")).toBe(true);
  }
}, 60_000);

test("no identity is published while its key cannot be shown", async () => {
  const { account, bot } = await setUp();
  terminal.isClosed = true;
  await bot.start();
  expect(account.identity).toBeUndefined();
  terminal.isClosed = false;
  await bot.start();
  expect([shownKeys().length, account.isSigned("BOT")]).toEqual([1, true]);
});

test.each([{}, { device_keys: {} }, { device_keys: { "@bot:test": {} }, failures: { test: {} } }])(
  "the key query's answer %j does not pass for an account with no identity",
  async (odd) => {
    const { account, bot } = await setUp();
    account.intercept = (path, answer) => (path.endsWith("/keys/query") ? odd : answer());
    await bot.start();
    expect([account.identity, account.data]).toEqual([undefined, {}]);
  },
);

test.each([
  { "m.secret_storage.default_key": { key: "theirs" } },
  { "m.cross_signing.master": { encrypted: { theirs: {} } } },
])("the secret storage %j is left alone", async (data) => {
  const { account, bot } = await setUp();
  account.data = structuredClone(data);
  await bot.start();
  expect([account.identity, account.data, shownKeys()]).toEqual([undefined, data, []]);
  expect(bot.warnings()).toEqual([expect.stringContaining("does not overwrite")]);
});

test("a homeserver that asks for the password gets it, or the owner is told to set it", async () => {
  const { account, bot } = await setUp();
  account.password = "the-password";
  await bot.start();
  expect(bot.warnings()).toEqual([expect.stringContaining("set matrix.password")]);
  await bot.start({ password: account.password });
  expect([shownKeys().length, account.isSigned("BOT")]).toEqual([1, true]);
});

test("the password is not used to replace an identity that appeared during the set-up", async () => {
  const other = await setUp();
  await other.bot.start();
  const { account, bot } = await setUp();
  account.password = "the-password";
  account.intercept = (path, answer) => {
    if (path.endsWith("/device_signing/upload")) account.identity ??= other.account.identity;
    return answer();
  };
  await bot.start({ password: account.password });
  expect(account.identity).toBe(other.account.identity);
});

test("a wrong or missing key is one warning, and the right one can be given while the bot runs", async () => {
  const { account, bot } = await setUp();
  await bot.start();
  const before = structuredClone([account.identity, account.data]);
  const next = await account.device("NEXT");
  await next.start();
  const identity = await next.start({ recoveryKey: encodeRecoveryKey(Buffer.alloc(32)) });
  expect(next.warnings()).toEqual([
    expect.stringMatching(/set matrix\.recoveryKey.*\.verify/),
    expect.stringContaining("is not the recovery key"),
  ]);
  await expect(identity.recover("nonsense")).rejects.toThrow("is not the recovery key");
  expect(account.isSigned("NEXT")).toBe(false);
  await identity.recover(shownKeys()[0]);
  expect(account.isSigned("NEXT")).toBe(true);
  expect([account.identity, account.data]).toEqual(before);
});

test("the key of an identity that has since been replaced signs nothing", async () => {
  const [old, present] = [await setUp(), await setUp()];
  await old.bot.start();
  await present.bot.start();
  present.account.data = old.account.data;
  const next = await present.account.device("NEXT");
  await next.start({ recoveryKey: shownKeys()[0] });
  expect(next.warnings()).toEqual([expect.stringContaining("not the account's present identity")]);
});

test("a sync with nothing to do makes no request", async () => {
  const { account, bot } = await setUp();
  const identity = await bot.start();
  const { requests } = account;
  await identity.afterSync([{ type: "m.room_key" }], []);
  expect(account.requests).toBe(requests);
});

test("the commands are for owners, and say when encryption is off", async () => {
  const { say } = await startBot();
  for (const command of [".devices", ".verify"]) {
    expect(await say(command)).toEqual([expect.stringContaining("Encryption is off")]);
    expect(await say(command, { as: GUEST })).toEqual([]);
  }
}, 30_000);
