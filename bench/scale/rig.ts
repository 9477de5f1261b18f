import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { BotProcess } from "../../test/e2e/support/bot-process.ts";
import type { SeenEvent } from "../../test/e2e/support/user.ts";
import { type Build, CHECKOUT, prepareBot } from "../support/builds.ts";
import { residentBytes } from "../support/contenders.ts";
import { ReplayServer } from "../support/replay-server.ts";
import { Peer } from "./peer.ts";

export const OWNER = "@owner:replay";
export const SECRET_ROOM = "!secret:replay";
export const MB = 1e6;

const TIMEOUT_MS = 120_000;

interface RigOptions {
  modules?: Record<string, string>;
  /** How many plain rooms there are. */
  rooms?: number;
  /** Adds `SECRET_ROOM`, and gives the owner a device. */
  encrypted?: boolean;
  config?: Record<string, unknown>;
  build?: Build;
}

export const roomAt = (index: number): string => `!room${index}:replay`;

/** The built program with its default settings, on a replaying homeserver of its own. Figures come from Linux's /proc. */
export class Rig {
  private constructor(
    readonly server: ReplayServer,
    readonly bot: BotProcess,
    readonly peer: Peer | undefined,
  ) {}

  /** Starts the bot for the first time, gives it to `work`, and then removes it. */
  static async during<T>(options: RigOptions, work: (rig: Rig) => Promise<T>): Promise<T> {
    const { modules, rooms = 1, encrypted = false, config, build = CHECKOUT } = options;
    const server = await ReplayServer.start();
    for (let index = 0; index < rooms; index++) server.addRoom(roomAt(index), [OWNER]);
    if (encrypted) server.addRoom(SECRET_ROOM, [OWNER], { "m.room.encryption": { algorithm: "m.megolm.v1.aes-sha2" } });
    const peer = encrypted ? await Peer.start(server, OWNER) : undefined;
    const account = { ...server.account, server: peer ?? server };
    const bot = await prepareBot(build, { account, owners: [{ id: OWNER }], modules, config });
    try {
      await bot.start();
      return await work(new Rig(server, bot, peer));
    } finally {
      await bot.close();
      peer?.close();
      server.close();
    }
  }

  get dataDir(): string {
    return join(this.bot.folder, "data");
  }

  get resident(): number {
    return residentBytes(this.bot);
  }

  /** The processor time of the process's threads. */
  get cpuMs(): number {
    const tasks = `/proc/${this.bot.pid}/task`;
    const times = readdirSync(tasks).map((id) => Number.parseInt(readFileSync(`${tasks}/${id}/schedstat`, "utf8"), 10));
    return times.reduce((sum, ns) => sum + ns, 0) / 1e6;
  }

  /** Runs `act`, and resolves to the bot's next `count` writes. */
  async writes(count: number, act: () => unknown): Promise<SeenEvent[]> {
    const written: SeenEvent[] = [];
    const note = (event: SeenEvent): number => written.push(event);
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    this.server.on("write", note);
    try {
      await act();
      while (written.length < count) await once(this.server, "write", { signal });
      return written;
    } catch (cause) {
      throw new Error(`The bot made ${written.length} of ${count} writes. It wrote:\n${this.bot.output}`, { cause });
    } finally {
      this.server.off("write", note);
    }
  }

  /** Says something in a plain room, and checks the answer. */
  async ask(body: string, expected: string, roomId = roomAt(0), sender = OWNER): Promise<void> {
    const [answer] = await this.writes(1, () => this.server.say(roomId, sender, body));
    expectText(answer.content.body, expected);
  }

  /** Sends what the owner has encrypted, and checks that the answer decrypts to what is expected. */
  async askSecretly(content: object, expected: string): Promise<void> {
    const [answer] = await this.writes(1, () => this.server.push(SECRET_ROOM, OWNER, "m.room.encrypted", content));
    expectText((await this.peer.decrypt(answer)).body, expected);
  }
}

export function expectText(body: unknown, expected: string): void {
  if (!String(body).includes(expected)) throw new Error(`The bot answered "${body}", and not "${expected}".`);
}
