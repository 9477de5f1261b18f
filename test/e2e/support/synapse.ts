import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { synapsePython } from "../../../scripts/python.js";
import { freePort } from "./ports.ts";

/** All that it takes to make users on a server. */
export interface Server {
  url: string;
  registrationSecret: string;
}

export interface Synapse extends Server {
  /** Stops the process and keeps its data. */
  stop(): Promise<void>;
  /** Starts it again, on the same port. */
  start(): Promise<void>;
  /** Stops it and deletes its data. */
  close(): Promise<void>;
}

const START_TIMEOUT_MS = 100_000;

/** A Synapse on loopback that talks to no other server. Its data outlasts `stop` unless it is kept in memory. */
export async function startSynapse({ inMemory = false, overrides = {}, listeners = [] } = {}): Promise<Synapse> {
  const python = await synapsePython();
  const folder = await mkdtemp(join(tmpdir(), "keymoji-synapse-"));
  const port = await freePort();
  const server = { url: `http://127.0.0.1:${port}`, registrationSecret: randomBytes(16).toString("hex") };
  const logging = {
    version: 1,
    handlers: { console: { class: "logging.StreamHandler" } },
    root: { level: "WARNING", handlers: ["console"] },
  };
  await writeFile(join(folder, "log.yaml"), JSON.stringify(logging));
  const usual = settings(server, port, inMemory);
  await writeFile(
    join(folder, "homeserver.yaml"),
    JSON.stringify({ ...usual, listeners: [...usual.listeners, ...listeners], ...overrides }),
  );

  let child: ChildProcess | undefined;
  const isRunning = () => child?.exitCode === null && child.signalCode === null;
  const killAtExit = () => child?.kill("SIGKILL");
  process.once("exit", killAtExit);

  const synapse: Synapse = {
    ...server,
    async start() {
      let output = "";
      const args = ["-m", "synapse.app.homeserver", "--config-path", "homeserver.yaml"];
      child = spawn(python, args, { cwd: folder, stdio: ["ignore", "ignore", "pipe"] });
      child.stderr?.on("data", (chunk) => {
        output = `${output}${chunk}`.slice(-8000);
      });
      const deadline = Date.now() + START_TIMEOUT_MS;
      while (!(await isUp(server))) {
        if (!isRunning() || Date.now() > deadline) {
          await synapse.close();
          throw new Error(`Synapse did not start:\n${output}`);
        }
        await sleep(100);
      }
    },
    async stop() {
      if (!child || !isRunning()) return;
      const impatience = setTimeout(killAtExit, 10_000);
      child.kill("SIGTERM");
      await once(child, "exit");
      clearTimeout(impatience);
    },
    async close() {
      await synapse.stop();
      process.off("exit", killAtExit);
      await rm(folder, { recursive: true, force: true });
    },
  };
  await synapse.start();
  return synapse;
}

async function isUp({ url }: Server): Promise<boolean> {
  try {
    return (await (await fetch(`${url}/health`, { signal: AbortSignal.timeout(2000) })).text()) === "OK";
  } catch {
    return false;
  }
}

// `rc_message` keeps its default, which `User.register` lifts for each user who is not meant to be throttled.
function settings({ url, registrationSecret }: Server, port: number, inMemory: boolean) {
  const unlimited = { per_second: 10_000, burst_count: 10_000 };
  return {
    server_name: "localhost",
    public_baseurl: url,
    listeners: [{ port, bind_addresses: ["127.0.0.1"], type: "http", resources: [{ names: ["client"] }] }],
    database: { name: "sqlite3", args: { database: inMemory ? ":memory:" : "homeserver.db" } },
    log_config: "log.yaml",
    media_store_path: "media",
    signing_key: `ed25519 a_test ${randomBytes(32).toString("base64").replace(/=+$/, "")}`,
    macaroon_secret_key: registrationSecret,
    registration_shared_secret: registrationSecret,
    report_stats: false,
    trusted_key_servers: [],
    federation_domain_whitelist: [],
    bcrypt_rounds: 4,
    // Lets a `User` see a burst of any size without paging.
    filter_timeline_limit: 5000,
    rc_login: { address: unlimited, account: unlimited, failed_attempts: unlimited },
    rc_registration: unlimited,
    rc_room_creation: unlimited,
    rc_joins: { local: unlimited, remote: unlimited },
    rc_joins_per_room: unlimited,
    rc_invites: { per_room: unlimited, per_user: unlimited, per_issuer: unlimited },
  };
}
