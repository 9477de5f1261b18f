import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../base/log.ts";
import { Secrets } from "../base/secrets.ts";
import { type Bot, createBot } from "../bot/bot.ts";
import type { Config } from "../config/schema.ts";
import { openMemoryStore } from "../db/open.ts";
import type { Store } from "../db/store.ts";
import { relationOf } from "../matrix/content/incoming.ts";
import { MESSAGE, STICKER } from "../matrix/content/outgoing.ts";
import type { Content, RoomEvent } from "../matrix/homeserver.ts";
import { markOf } from "../matrix/marker.ts";
import { type Capacity, LocalHomeserver } from "./local-homeserver.ts";
import { SkippingClock } from "./skipping-clock.ts";

// A download or a build gets this long. Past it, the work is taken to be waiting for something that the caller will do.
const WORK_TIMEOUT_MS = 10_000;

export interface LocalBotOptions {
  config: Config;
  userId: string;
  modulePaths: string[];
  log: Logger;
  secrets?: Secrets;
  cacheDir?: string | undefined;
  services?: Record<string, string> | undefined;
  capacity?: Capacity | undefined;
  /** Is given the parts before each start. */
  prepare?: (parts: Bot["parts"]) => void;
}

/** A message of the bot's as a client would show it now, with its edits applied. */
export interface ShownMessage {
  id: string;
  roomId: string;
  body: string;
  content: Content;
  buttons: string[];
}

/** The real runtime and sandbox on an in-process homeserver, with data that lasts until `close`. */
export class LocalBot {
  readonly clock: SkippingClock = new SkippingClock((offset) => this.parts.pool.setClockOffset(offset));
  readonly server: LocalHomeserver;
  readonly store: Store;
  #bot: Bot;

  constructor(private readonly options: LocalBotOptions) {
    this.server = new LocalHomeserver(options.userId, this.clock, options.capacity);
    this.store = openMemoryStore(options.log);
    this.#bot = this.#create();
  }

  get parts(): Bot["parts"] {
    return this.#bot.parts;
  }

  async start(longestSettlingMs?: number): Promise<void> {
    await this.#bot.start();
    await this.settle(0, longestSettlingMs);
  }

  /** Stops the bot, runs `meanwhile`, and starts it again on the same data. */
  async restart(meanwhile?: () => unknown): Promise<void> {
    await this.#bot.stop();
    await meanwhile?.();
    this.#bot = this.#create();
    await this.start();
  }

  async close(): Promise<void> {
    await this.#bot.stop();
    this.store.close();
  }

  /** Resolves when nothing more happens by itself, or after `longestMs`. Waiting handlers get `timeoutMs` to finish. */
  async settle(timeoutMs = 0, longestMs = Number.POSITIVE_INFINITY): Promise<void> {
    const started = performance.now();
    for (let quiet = 0; quiet < 3; ) {
      const { inbox, calls } = this.parts;
      const waited = performance.now() - started;
      if (waited >= longestMs) return;
      const isBusy =
        this.#isBusy() || (calls.working > 0 && waited < WORK_TIMEOUT_MS) || (!inbox.isIdle && waited < timeoutMs);
      quiet = isBusy ? 0 : quiet + 1;
      await (isBusy ? sleep(1) : nextTurn());
    }
  }

  /** Does what a tap does in a client: adds the user's reaction, or takes it back if it is there. */
  tap({ id, roomId }: Pick<ShownMessage, "id" | "roomId">, sender: string, key: string): RoomEvent {
    const own = this.server.reactionsTo(id).find((reaction) => reaction.sender === sender && reaction.key === key);
    if (own) return this.server.post(roomId, sender, "m.room.redaction", { redacts: own.id });
    return this.server.post(roomId, sender, "m.reaction", {
      "m.relates_to": { rel_type: "m.annotation", event_id: id, key },
    });
  }

  /** The bot's messages, oldest first. */
  messages(): ShownMessage[] {
    const { userId, events } = this.server;
    const shown = new Map<string, ShownMessage>();
    for (const event of events) {
      if ((event.type !== MESSAGE && event.type !== STICKER) || !markOf(event, userId)) continue;
      const { replaces } = relationOf(event.content);
      const id = replaces ?? event.id;
      const content = replaces === undefined ? event.content : (event.content["m.new_content"] as Content);
      const buttons =
        shown.get(id)?.buttons ??
        this.server.reactionsTo(id).flatMap(({ sender, key }) => (sender === userId ? key : []));
      if (!this.server.isRedacted(id))
        shown.set(id, { id, roomId: event.roomId, body: String(content.body), content, buttons });
    }
    return [...shown.values()];
  }

  #isBusy(): boolean {
    const { sender, lifecycle, inbox, recovery } = this.parts;
    if (inbox.isResuming || recovery.isUnderWay) return true;
    return this.server.isBusy || this.store.isCommitDue || sender.isBusy || lifecycle.isBusy;
  }

  #create(): Bot {
    const { store, clock, server: homeserver } = this;
    const bot = createBot({ secrets: new Secrets(), ...this.options, store, clock, homeserver });
    bot.parts.pool.setClockOffset(clock.offset);
    this.options.prepare?.(bot.parts);
    return bot;
  }
}
