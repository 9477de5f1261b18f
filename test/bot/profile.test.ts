import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { applyProfile } from "../../src/bot/profile.ts";
import { loadConfig } from "../../src/config/load.ts";
import { openMemoryStore } from "../../src/db/open.ts";
import { RequestFailure } from "../../src/matrix/homeserver.ts";
import { BOT, OWNER, scratch, writeFiles } from "../support/bot.ts";

const PNG = readFileSync(join(packageRoot, "assets", "avatar.png"));

/** An account, and a `start` that resolves to all that was written to it or logged. */
function setUp(current = {}) {
  const cwd = scratch();
  const store = openMemoryStore(pino({ level: "silent" }));
  onTestFinished(() => store.close());
  async function start(matrix = {}, { owners = [OWNER], failures = {} } = {}) {
    const seen = [];
    const set = (field) => async (value) => {
      if (failures[field]) throw new RequestFailure(failures[field], "not now");
      current[field] = value.mimeType ?? value;
      seen.push(current[field]);
    };
    writeFiles(cwd, { "config.yaml": JSON.stringify({ matrix, owners }) });
    await applyProfile({
      store,
      config: loadConfig({ env: {}, cwd }),
      homeserver: {
        userId: BOT,
        profile: { read: async () => current, setName: set("name"), setAvatar: set("avatar") },
      },
      isPersonal: owners.includes(BOT),
      log: { warn: (message) => seen.push(message) },
      signal: new AbortController().signal,
    });
    return seen;
  }
  return { start, current, cwd };
}

test("only a new account that is known to be a bot's gets Keymoji's name and avatar, and only once", async () => {
  expect(await setUp({ name: "Butler" }).start()).toEqual([]);
  expect(await setUp({ avatar: "mxc://a/b" }).start()).toEqual([]);
  expect(await setUp().start({ name: "Butler" })).toEqual(["Butler", "image/png"]);
  const { start, current } = setUp({ name: "bot" });
  expect(await start({}, { owners: [] })).toEqual([]);
  expect(await start({}, { owners: [BOT] })).toEqual([]);
  expect(await start()).toEqual(["Keymoji", "image/png"]);
  Object.assign(current, { name: "bot", avatar: undefined });
  expect(await start()).toEqual([]);
});

test("a default that failed is tried again, unless the server refused it", async () => {
  const { start } = setUp();
  expect(await start({}, { failures: { name: "refused", avatar: "unavailable" } })).toEqual([
    "The bot could not be given Keymoji's name: not now",
    "The bot could not be given Keymoji's avatar: not now",
  ]);
  expect(await start()).toEqual(["image/png"]);
});

test("a configured value is applied when it has changed, also on a person's own account", async () => {
  const { start, cwd } = setUp();
  const run = (avatar = "me.png") => start({ name: "Me", avatar }, { owners: [BOT] });
  expect(await run()).toEqual(["Me", expect.stringMatching(/^matrix\.avatar could not be applied: ENOENT.*me\.png/)]);
  writeFiles(cwd, { "me.png": "text" });
  expect(await run()).toEqual([expect.stringContaining("is not a PNG")]);
  for (const bytes of [PNG, Buffer.concat([PNG, PNG])]) {
    writeFiles(cwd, { "me.png": bytes });
    expect([await run(), await run()]).toEqual([["image/png"], []]);
  }
  expect(await run("mxc://a/b")).toEqual(["mxc://a/b"]);
  await expect(run("https://web.example/me.png")).rejects.toThrow("matrix.avatar must be");
});
