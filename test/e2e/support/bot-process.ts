import { type ChildProcess, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { stringify } from "yaml";
import { packageRoot } from "../../../src/base/paths.ts";
import type { User } from "./user.ts";

export interface LogLine extends Record<string, unknown> {
  level: number;
  msg: string;
}

interface BotOptions {
  /** The bot signs in to this account with its password. */
  account: User;
  owners?: User[];
  /** Files for `community/`, by their path in it. */
  modules?: Record<string, string | Uint8Array>;
  /** Top-level keys of config.yaml, to add or to replace. */
  config?: Record<string, unknown>;
  env?: Record<string, string>;
  /** The path of another copy of the program than this checkout's. */
  program?: string;
}

const PROGRAM = join(packageRoot, "dist", "cli.js");
const WAIT_MS = 60_000;

/** The built program, run in a temporary folder of its own. Call `close` when done with it. */
export class BotProcess {
  /** The log of the latest run. */
  logs: LogLine[] = [];
  /** All that every run has written to standard output and standard error. */
  output = "";
  /** Resolves when the latest run has ended, to its exit code, or to null if a signal ended it. */
  exited: Promise<number | null> = Promise.resolve(null);
  #child: ChildProcess | undefined;
  readonly #changes = new EventEmitter();

  private constructor(
    readonly folder: string,
    readonly id: string,
    private readonly env: Record<string, string>,
    private readonly program: string,
  ) {}

  /** Prepares a folder, starts the bot in it, and waits until it is ready. */
  static async start(options: BotOptions): Promise<BotProcess> {
    const bot = await BotProcess.prepare(options);
    try {
      await bot.start();
    } catch (error) {
      await bot.close();
      throw error;
    }
    return bot;
  }

  /** Prepares a folder and starts nothing. */
  static async prepare(options: BotOptions): Promise<BotProcess> {
    const { account, owners = [], modules = {}, config, env = {}, program = PROGRAM } = options;
    const bot = new BotProcess(await mkdtemp(join(tmpdir(), "keymoji-bot-")), account.id, env, program);
    const matrix = { homeserver: account.server.url, userId: account.id, password: account.password };
    // A greeting would spend the send budget, and upset the tests that count the bot's events.
    const settings = { matrix, owners: owners.map(({ id }) => id), hints: false, http: { port: 0 }, ...config };
    await bot.write("config.yaml", stringify(settings));
    await mkdir(join(bot.folder, "community"));
    for (const [path, content] of Object.entries(modules)) await bot.write(join("community", path), content);
    return bot;
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Writes a file, by its path in the bot's folder. */
  async write(path: string, content: string | Uint8Array): Promise<void> {
    await mkdir(dirname(join(this.folder, path)), { recursive: true });
    await writeFile(join(this.folder, path), content);
  }

  /** Starts the program and does not wait for it. */
  spawn(): void {
    if (this.#child) throw new Error("The bot is already running.");
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("KEYMOJI_"));
    const args = [this.program, "run", "--config", join(this.folder, "config.yaml")];
    const env = { ...Object.fromEntries(inherited), ...this.env };
    const child = spawn(process.execPath, args, { cwd: this.folder, env, stdio: ["ignore", "pipe", "pipe"] });
    this.#child = child;
    this.logs = [];
    createInterface({ input: child.stderr }).on("line", (line) => {
      this.output += `${line}\n`;
    });
    createInterface({ input: child.stdout }).on("line", (line) => {
      this.output += `${line}\n`;
      if (line.startsWith("{") && line.endsWith("}")) this.logs.push(JSON.parse(line));
      this.#changes.emit("change");
    });
    this.exited = once(child, "close").then(([code]) => {
      this.#child = undefined;
      this.#changes.emit("change");
      return code;
    });
  }

  async start(): Promise<void> {
    this.spawn();
    await this.waitForLog(/^ready$/);
  }

  /** The first line of the latest run's log whose message matches, past or future. */
  async waitForLog(pattern: RegExp): Promise<LogLine> {
    const signal = AbortSignal.timeout(WAIT_MS);
    for (;;) {
      const found = this.logs.find(({ msg }) => pattern.test(msg));
      if (found) return found;
      if (!this.#child || signal.aborted) throw new Error(`The bot never logged ${pattern}. It wrote:\n${this.output}`);
      await once(this.#changes, "change", { signal }).catch(() => {});
    }
  }

  /** Runs another subcommand on the bot's folder. */
  async cli(
    args: string[],
    input: string | Uint8Array = "",
  ): Promise<{ status: number; stdout: string; stderr: string }> {
    const child = spawn(process.execPath, [this.program, ...args], { cwd: this.folder, env: {} });
    child.stdin.on("error", () => {}).end(input);
    const [stdout, stderr, [status]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, "close"),
    ]);
    return { status, stdout, stderr };
  }

  /** Sends SIGTERM, and resolves to the exit code. */
  stop(): Promise<number | null> {
    this.#child?.kill("SIGTERM");
    return this.exited;
  }

  async kill(): Promise<void> {
    this.#child?.kill("SIGKILL");
    await this.exited;
  }

  /** Stops the bot if it is running, and starts it again. */
  async restart(): Promise<void> {
    await this.stop();
    await this.start();
  }

  async close(): Promise<void> {
    await this.kill();
    await rm(this.folder, { recursive: true, force: true });
  }
}
