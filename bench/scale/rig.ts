import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { within } from "../../src/base/async.ts";
import type { BotProcess } from "../../test/e2e/support/bot-process.ts";
import type { SeenEvent } from "../../test/e2e/support/user.ts";
import { type Build, CHECKOUT, prepareBot } from "../support/builds.ts";
import { residentBytes } from "../support/contenders.ts";
import { ReplayServer } from "../support/replay-server.ts";
import { type Keep, scoped } from "../support/scope.ts";
import { Peer } from "./peer.ts";

export const OWNER = "@owner:replay";
export const SECRET_ROOM = "!secret:replay";
export const MB = 1e6;

const TIMEOUT_MS = 120_000;
const START_MS = 400_000;

interface RigOptions {
  modules?: Record<string, string>;
  /** How many plain rooms there are. */
  rooms?: number;
  /** Adds `SECRET_ROOM`, and gives the owner a device. */
  encrypted?: boolean;
  /** How many accounts the process serves. Each has a homeserver of its own, and the same modules and rooms. */
  accounts?: number;
  config?: Record<string, unknown>;
  build?: Build;
}

export const roomAt = (index: number): string => `!room${index}:replay`;

/** One account's homeserver, and its owner's device. */
interface Home {
  server: ReplayServer;
  peer: Peer | undefined;
}

async function homeOf(botId: string, { rooms = 1, encrypted }: RigOptions, keep: Keep): Promise<Home> {
  const server = keep(await ReplayServer.start(botId));
  for (let index = 0; index < rooms; index++) server.addRoom(roomAt(index), [OWNER]);
  if (!encrypted) return { server, peer: undefined };
  server.addRoom(SECRET_ROOM, [OWNER], { "m.room.encryption": { algorithm: "m.megolm.v1.aes-sha2" } });
  return { server, peer: keep(await Peer.start(server, OWNER)) };
}

/** The built program with its default settings, on a replaying homeserver of its own. Figures come from Linux's /proc. */
export class Rig {
  private constructor(
    readonly server: ReplayServer,
    readonly bot: BotProcess,
    readonly peer: Peer | undefined,
    /** A rig for each of the process's accounts, this one among them. */
    readonly accounts: Rig[],
  ) {}

  /** Starts the bot for the first time, gives it to `work`, and then removes it. */
  static during<T>(options: RigOptions, work: (rig: Rig) => Promise<T>): Promise<T> {
    const { modules = {}, accounts = 1, config, build = CHECKOUT } = options;
    return scoped(async (keep) => {
      const homes: Home[] = [];
      for (let index = 0; index < accounts; index++)
        homes.push(await homeOf(`@bot${index || ""}:replay`, options, keep));
      const [{ server, peer }, ...further] = homes;
      const named = Object.fromEntries(further.map((home, index) => [`bot${index + 1}`, home]));
      const settings = Object.entries(named).map(([name, { server, peer }]) => {
        const matrix = {
          homeserver: (peer ?? server).url,
          userId: server.account.id,
          password: server.account.password,
        };
        return [name, { matrix, modules: { dir: `${name}-modules` } }];
      });
      const bot = keep(
        await prepareBot(build, {
          account: { ...server.account, server: peer ?? server },
          owners: [{ id: OWNER }],
          modules,
          config: { ...config, ...(accounts > 1 && { accounts: Object.fromEntries(settings) }) },
        }),
      );
      for (const name of Object.keys(named))
        for (const [file, source] of Object.entries(modules)) await bot.write(join(`${name}-modules`, file), source);
      const rigs: Rig[] = [];
      for (const home of homes) rigs.push(new Rig(home.server, bot, home.peer, rigs));
      await rigs[0].start();
      return work(rigs[0]);
    });
  }

  /** Resolves when every account is ready. */
  async start(): Promise<void> {
    const { bot, accounts } = this;
    bot.spawn();
    const readyCount = (): number => bot.logs.filter(({ msg }) => msg === "ready").length;
    const hasEnded = bot.exited.then(() => true);
    for (let count = 0, since = Date.now(); count < accounts.length; ) {
      if ((await within(100, hasEnded)) || Date.now() - since > START_MS)
        throw new Error(`${count} of ${accounts.length} accounts became ready. The bot wrote:\n${bot.output}`);
      if (readyCount() > count) [count, since] = [readyCount(), Date.now()];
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
