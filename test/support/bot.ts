import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { Secrets } from "../../src/base/secrets.ts";
import { configSchema } from "../../src/config/schema.ts";
import { LocalBot } from "../../src/testing/local-bot.ts";
import { HttpStubs } from "../../src/testing/stubs.ts";
import { TEST_BUILDS } from "./expire-builds.ts";

export const BOT = "@bot:test";
export const OWNER = "@owner:test";
export const GUEST = "@guest:test";

/** A folder that is removed when the test ends. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "keymoji-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A module's source, from the body of its class. `top` goes above the class. */
export function moduleSource(name, body, { meta = {}, top = "" } = {}) {
  const fullMeta = { name, description: "For a test", version: "1.0.0", tags: [], ...meta };
  return `import { EmojiButton, EmojiKeyBoard, html, loader, statesGroup, UsageError, utils } from "keymoji";
import * as z from "zod";
export const Meta = ${JSON.stringify(fullMeta)};
${top}
export class ${name}Module extends loader.Module {
  ${/^\s*strings\b/m.test(body) ? "" : "strings = {};"}
  ${body}
}`;
}

/**
 * The real runtime and sandbox, in one room of an in-process homeserver. `files` are the modules folder's contents,
 * and `paths` are further modules. The bot is closed when the test ends.
 */
export async function startBot(
  files = {},
  { config = {}, paths = [], botLevel = 50, userId = BOT, isService = false, web = undefined, doubleTapMs = 0 } = {},
) {
  const folder = scratch(files);
  const logs = [];
  const secrets = new Secrets();
  const log = pino({ level: "debug" }, { write: (line) => logs.push(JSON.parse(secrets.mask(line))) });
  // The room is a direct chat, and most tests take silence to mean that there is no such command.
  const settings = configSchema.parse({
    owners: [OWNER],
    hints: false,
    ...config,
    modules: { dir: folder, ...config.modules },
  });
  const bot = new LocalBot({
    config: settings,
    userId,
    modulePaths: paths,
    cacheDir: TEST_BUILDS,
    log,
    secrets,
    isService,
    isOneOfMany: !isService,
    isHasty: true,
    doubleTapMs,
    prepare: ({ network }) => web?.replace(network),
  });
  onTestFinished(() => bot.close());
  const roomId = bot.server.createRoom({ [OWNER]: 100, [userId]: botLevel });
  if (settings.logRoom) bot.server.createRoom({ [userId]: 100 }, settings.logRoom);
  await bot.start();

  /** Posts a message without waiting for anything. */
  const post = (body, { as = OWNER, room = roomId, content = {} } = {}) =>
    bot.server.post(room, as, "m.room.message", { msgtype: "m.text", body, ...content });

  /** Runs `act`, lets the bot settle, and resolves to the bodies of the new messages. */
  async function answersTo(act) {
    const before = new Set(bot.messages().map(({ id }) => id));
    await act();
    await bot.settle();
    return bot.messages().flatMap(({ id, body }) => (before.has(id) ? [] : body));
  }

  return {
    bot,
    server: bot.server,
    folder,
    roomId,
    logs,
    post,
    answersTo,
    say: (body, options) => answersTo(() => post(body, options)),
    /** Taps a button of `message`, by default the bot's latest. */
    tap: (key, { as = OWNER, message = bot.messages().at(-1) } = {}) => answersTo(() => bot.tap(message, as, key)),
    last: () => bot.messages().at(-1),
    shown: (id) => bot.messages().find((message) => message.id === id),
    advance: (ms) => bot.clock.advance(ms, () => bot.settle()),
    logged: () => logs.map(({ msg }) => msg).join("\n"),
  };
}

/** Answers the bot's HTTP requests with `stub`, also after a restart. Pass the result to `startBot` as `web`. */
export function webService(stub) {
  const stubs = new HttpStubs();
  stubs.add("https://web.example/*", stub);
  return stubs;
}
