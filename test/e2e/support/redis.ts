import { type ChildProcess, execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { freePort } from "./ports.ts";

const run = promisify(execFile);

/** A real Redis on loopback, with a password, whose data outlives a kill. */
export class Redis {
  readonly password = randomUUID();
  #child: ChildProcess | undefined;

  private constructor(
    private readonly folder: string,
    private readonly port: number,
  ) {}

  static async start(): Promise<Redis> {
    await run("redis-server", ["--version"]).catch(install);
    const redis = new Redis(await mkdtemp(join(tmpdir(), "keymoji-redis-")), await freePort());
    await redis.resume();
    return redis;
  }

  /** The config's `storage`, with a prefix that nothing has used. */
  settings(): { engine: "redis"; url: string; prefix: string } {
    return { engine: "redis", url: `redis://:${this.password}@127.0.0.1:${this.port}`, prefix: `${randomUUID()}:` };
  }

  async resume(): Promise<void> {
    const options = {
      bind: "127.0.0.1",
      port: this.port,
      dir: this.folder,
      requirepass: this.password,
      appendonly: "yes",
      // By default a write may be answered before it is in the file, and a kill would then lose it.
      appendfsync: "no",
    };
    const args = Object.entries(options).flatMap(([name, value]) => [`--${name}`, String(value)]);
    const child = spawn("redis-server", args, { stdio: ["ignore", "pipe", "inherit"] });
    this.#child = child;
    let output = "";
    await new Promise((resolve, reject) => {
      createInterface({ input: child.stdout }).on("line", (line) => {
        output += `${line}\n`;
        if (/ready to accept connections/i.test(line)) resolve(undefined);
      });
      child.on("error", reject).on("close", () => reject(new Error(`redis-server ended:\n${output}`)));
    });
  }

  async kill(): Promise<void> {
    if (this.#child?.kill("SIGKILL")) await once(this.#child, "close");
  }

  async close(): Promise<void> {
    await this.kill();
    await rm(this.folder, { recursive: true, force: true });
  }
}

async function install(): Promise<void> {
  console.log("Installing redis-server with apt-get");
  const apt = ["DEBIAN_FRONTEND=noninteractive", "apt-get"];
  const [program, before] = process.getuid?.() === 0 ? ["env", apt] : ["sudo", ["-n", "env", ...apt]];
  try {
    await run(program, [...before, "update"]);
    await run(program, [...before, "install", "--yes", "--no-install-recommends", "redis-server"]);
  } catch (cause) {
    throw new Error("redis-server is missing and could not be installed; install it, and run this again.", { cause });
  }
}
