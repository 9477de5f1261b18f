import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { pino } from "pino";
import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import { LOG_LEVELS, type Logger } from "../base/log.ts";
import { Secrets } from "../base/secrets.ts";
import { configSchema } from "../config/schema.ts";
import { fold } from "../registry/manifest.ts";
import { LocalBot } from "./local-bot.ts";
import type { Rehearsal } from "./rehearsal.ts";
import { HttpStubs } from "./stubs.ts";
import { Driver } from "./test-bot.ts";
import type { LogEntry, TestBot, TestBotOptions } from "./types.ts";
import { BOT, OWNER } from "./users.ts";

/** Starts a bot with these modules. Rejects, with what to mend, if one of them does not load. Close it when done. */
export function startBot(options: TestBotOptions = {}): Promise<TestBot> {
  return startDriver(options);
}

/** @internal */
export async function startDriver(options: TestBotOptions, rehearsal?: Rehearsal): Promise<Driver> {
  const { modules = [], sources = {}, config = {}, http = {}, services = {}, prefix } = options;
  const stubs = new HttpStubs();
  for (const [address, stub] of Object.entries(http)) stubs.add(address, stub);
  const logs: LogEntry[] = [];
  const secrets = new Secrets();
  const dir = await mkdtemp(join(tmpdir(), "keymoji-testing-"));
  let local: LocalBot | undefined;
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= Promise.resolve(local?.close()).finally(() => rm(dir, { recursive: true, force: true }));
    return closing;
  };
  try {
    await writeSources(dir, sources);
    const bot = new LocalBot({
      config: configSchema.parse({ owners: [OWNER], prefix, hints: false, modules: { dir } }),
      userId: options.personal ? OWNER : BOT,
      modulePaths: modules.map(toPath),
      cacheDir: existsSync("node_modules") ? resolve("node_modules", ".cache", "keymoji") : join(dir, ".cache"),
      services: Object.fromEntries(Object.entries(services).map(([name, create]) => [name, sourceOf(create)])),
      log: loggerInto(logs, secrets),
      secrets,
      isOneOfMany: true,
      rehearsal,
      prepare: ({ network }) => stubs.replace(network),
    });
    local = bot;
    // Stored first, for the load hooks to see; only a loaded module can check them against its schemas. Which of
    // them are hosts is not known yet either, so all count as such until `configure` stores them again.
    await bot.store.durably(() => {
      for (const [module, values] of Object.entries(config))
        for (const [key, value] of Object.entries(values)) bot.parts.settings.setHost(fold(module), key, value);
    });
    const driver = new Driver(bot, stubs, logs, close);
    await bot.start();
    await driver.requireLoaded();
    for (const [module, values] of Object.entries(config)) await driver.configure(module, values);
    return driver;
  } catch (error) {
    await close();
    throw error;
  }
}

function toPath(module: string | { href: string }): string {
  const text = typeof module === "string" ? module : module.href;
  return resolve(text.startsWith("file:") ? fileURLToPath(text) : text);
}

async function writeSources(dir: string, sources: Record<string, string | Uint8Array>): Promise<void> {
  for (const [name, content] of Object.entries(sources)) {
    const file = resolve(dir, name);
    if (!file.startsWith(dir + sep))
      throw new PlainError(`sources: "${name}" is outside the modules folder; write a name such as "hello.ts".`);
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, content);
  }
}

/** A function as an expression, which the text of a method, `name() { … }`, is not. */
function sourceOf(create: (mx: never) => unknown): string {
  const text = String(create);
  try {
    Function(`return (${text})`);
    return text;
  } catch {
    return `Object.values({ ${text} })[0]`;
  }
}

const recordSchema = z.object({
  level: z.number(),
  msg: z.string().default(""),
  module: z.string().default("Keymoji"),
  err: z.object({ stack: z.string().optional() }).optional(),
});

function loggerInto(logs: LogEntry[], secrets: Secrets): Logger {
  const write = (line: string): void => {
    const record = recordSchema.safeParse(JSON.parse(line)).data;
    if (!record) return;
    logs.push({
      level: LOG_LEVELS.find((name) => name === pino.levels.labels[record.level]) ?? "error",
      module: record.module,
      text: secrets.mask([record.msg, record.err?.stack].filter(Boolean).join("\n")),
    });
  };
  return pino({ level: "debug" }, { write });
}
