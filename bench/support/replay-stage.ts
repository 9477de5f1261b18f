import { setTimeout as sleep } from "node:timers/promises";
import { deferred, within } from "../../src/base/async.ts";
import type { SeenEvent } from "../../test/e2e/support/user.ts";
import { type Contender, type Entrant, prepare } from "./contenders.ts";
import { ReplayServer } from "./replay-server.ts";

const ROOMS = 50;
const START_MS = 120_000;
const WAIT_MS = 25_000;

const placeOf = (n: number): [string, string] => [`!room${n % ROOMS}:replay`, `@user${n % ROOMS}:replay`];

/** A contender on a replaying server of its own, in 50 rooms with one sender each. */
export class ReplayStage {
  readonly #waiting = new Map<string, (answer: SeenEvent) => void>();
  #strays = 0;
  #asked = 0;

  private constructor(
    readonly name: string,
    readonly server: ReplayServer,
    readonly bot: Contender,
  ) {
    server.on("write", (event: SeenEvent) => {
      const id = event.content["m.relates_to"]?.["m.in_reply_to"]?.event_id;
      this.#waiting.get(id)?.(event);
      if (!this.#waiting.delete(id)) this.#strays++;
    });
  }

  static async prepare(entrant: Entrant, modules?: Record<string, string>, config?: object): Promise<ReplayStage> {
    const server = await ReplayServer.start();
    for (let n = 0; n < ROOMS; n++) server.addRoom(placeOf(n)[0], [placeOf(n)[1]]);
    return new ReplayStage(entrant.name, server, await prepare(entrant, server.account, modules, config));
  }

  async start(): Promise<void> {
    this.bot.spawn();
    await this.server.idle(START_MS).catch(() => {
      throw new Error(`${this.name} does not sync. It wrote:\n${this.bot.output}`);
    });
    // maubot syncs a moment before its plugin listens.
    await sleep(500);
  }

  /** Resolves to the bot's reply. */
  ask(roomId: string, sender: string, body: string): Promise<SeenEvent> {
    const { promise, resolve } = deferred<SeenEvent>();
    this.#waiting.set(this.server.say(roomId, sender, body), resolve);
    return promise;
  }

  /** Sends commands all at once, to the rooms in turn, and resolves to the milliseconds until each has its right answer. */
  async echo(count: number): Promise<number> {
    const started = performance.now();
    const answers = Array.from({ length: count }, async () => {
      const [[roomId, sender], text] = [placeOf(++this.#asked), `number ${this.#asked}`];
      const { room_id, content } = await this.ask(roomId, sender, `!echo ${text}`);
      if (room_id !== roomId || content.body !== text)
        throw new Error(`${this.name} answered "${content.body}" to "${text}".`);
    });
    await this.#inTime(Promise.all(answers));
    if (this.#strays > 0) throw new Error(`${this.name} sent ${this.#strays} events too many.`);
    return performance.now() - started;
  }

  async close(): Promise<void> {
    await this.bot.close();
    this.server.close();
  }

  async #inTime(work: Promise<unknown>): Promise<void> {
    const done = work.then(() => true);
    for (let requests = this.server.requests; !(await within(WAIT_MS, done)); requests = this.server.requests) {
      // A bot that only polls makes one request in this time.
      if (this.server.requests - requests <= 1)
        throw new Error(`${this.name} has stopped answering. It wrote:\n${this.bot.output}`);
    }
  }
}
