import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { copyFile, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { encryptingMaubotPython, maubotPython } from "../../scripts/python.js";
import { packageRoot } from "../../src/base/paths.ts";
import { type Build, CHECKOUT, prepareBot } from "./builds.ts";

export const MAUBOT = { name: "maubot" } as const;
export const ENCRYPTING_MAUBOT = { name: "maubot" } as const;
export const FLOOR = { name: "floor" } as const;
export type Entrant = Build | typeof MAUBOT | typeof ENCRYPTING_MAUBOT | typeof FLOOR;

/** All who take part in a comparison, in the order of its bars. */
export const entrantsWith = (against: Build[]): Entrant[] => [CHECKOUT, ...against, MAUBOT, FLOOR];

export interface Account {
  id: string;
  password: string;
  accessToken: string;
  /** The token's device. Given this, maubot turns its encryption on. */
  deviceId?: string;
  server: { url: string };
}

/** A bot in a folder of its own. It answers `!echo text`, and `!book` with ten buttons that each turn the page. */
export interface Contender {
  readonly pid: number | undefined;
  /** All that it has printed. */
  readonly output: string;
  spawn(): void;
  stop(): Promise<unknown>;
  kill(): Promise<unknown>;
  close(): Promise<void>;
}

const fileOf = (name: string): string => join(packageRoot, "bench", "contenders", name);

/** Makes the bot's folder, and starts nothing. `modules` and `settings` are further ones for Keymoji. */
export function prepare(
  entrant: Entrant,
  account: Account,
  modules: Record<string, string> = {},
  settings: object = {},
): Promise<Contender> {
  if (entrant === MAUBOT) return maubot(account, maubotPython);
  if (entrant === ENCRYPTING_MAUBOT) return maubot(account, encryptingMaubotPython);
  if (entrant === FLOOR) {
    const env = { HOMESERVER: account.server.url, USER_ID: account.id, ACCESS_TOKEN: account.accessToken };
    return Program.prepare(process.execPath, [fileOf("floor.js")], env);
  }
  const bench = readFileSync(fileOf("keymoji-module.ts"));
  const config = { prefix: "!", ...settings };
  return prepareBot(entrant as Build, { account, modules: { "bench.ts": bench, ...modules }, config });
}

/** The user and system time of the whole process, with its threads, living or ended. */
export function cpuMs({ pid }: Contender): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1).split(" ");
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** The whole process, with its threads. */
export function residentBytes({ pid }: Pick<Contender, "pid">): number {
  return 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
}

async function maubot(
  { id, accessToken, deviceId = null, server }: Account,
  python: () => Promise<string>,
): Promise<Contender> {
  const program = await Program.prepare(await python(), ["-m", "maubot.standalone"]);
  const meta = { id: "dev.keymoji.bench", version: "1.0.0", modules: ["maubot_plugin"], main_class: "Bench" };
  const config = {
    user: {
      credentials: { id, homeserver: server.url, access_token: accessToken, device_id: deviceId },
      displayname: "disable",
      avatar_url: "disable",
      // By default maubot skips all that was said while it was down.
      ignore_first_sync: false,
    },
    // Unused, as the plugin has no web app; but the default is every interface.
    server: { hostname: "127.0.0.1", port: 0, public_url: "http://127.0.0.1" },
    // The default logs every request.
    logging: {
      version: 1,
      handlers: { console: { class: "logging.StreamHandler" } },
      root: { level: "WARNING", handlers: ["console"] },
    },
  };
  await writeFile(join(program.folder, "maubot.yaml"), JSON.stringify(meta));
  await writeFile(join(program.folder, "config.yaml"), JSON.stringify(config));
  await copyFile(fileOf("maubot_plugin.py"), join(program.folder, "maubot_plugin.py"));
  return program;
}

class Program implements Contender {
  output = "";
  #child: ChildProcess | undefined;
  #exited: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly folder: string,
    private readonly launch: () => ChildProcess,
  ) {}

  static async prepare(command: string, args: string[], env: Record<string, string> = {}): Promise<Program> {
    const cwd = await mkdtemp(join(tmpdir(), "keymoji-bench-"));
    return new Program(cwd, () => spawn(command, args, { cwd, env, stdio: ["ignore", "ignore", "pipe"] }));
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  spawn(): void {
    this.#child = this.launch();
    this.#child.stderr.on("data", (chunk) => {
      this.output += chunk;
    });
    this.#exited = once(this.#child, "close");
  }

  stop(): Promise<unknown> {
    this.#child?.kill("SIGTERM");
    return this.#exited;
  }

  kill(): Promise<unknown> {
    this.#child?.kill("SIGKILL");
    return this.#exited;
  }

  async close(): Promise<void> {
    await this.kill();
    await rm(this.folder, { recursive: true, force: true });
  }
}
