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
import { Connection, never } from "./connection.ts";
import { addManifests, type KnownManifest, manifestsIn } from "./known-manifests.ts";
import { reusePictures } from "./known-pictures.ts";
import { type Capacity, LocalHomeserver } from "./local-homeserver.ts";
import type { Interruption, Rehearsal } from "./rehearsal.ts";
import { SkippingClock } from "./skipping-clock.ts";
import { borrowPool, type PoolLoan } from "./spare-pools.ts";

// A download or a build gets this long. Past it, the work is taken to be waiting for something that the caller will do.
const WORK_TIMEOUT_MS = 10_000;

/** What the built-in modules declared to the last bot that was one of many. */
let builtinManifests: KnownManifest[] = [];

export interface LocalBotOptions {
  config: Config;
  userId: string;
  modulePaths: string[];
  log: Logger;
  secrets?: Secrets;
  cacheDir?: string | undefined;
  services?: Record<string, string> | undefined;
  capacity?: Capacity | undefined;
  /** By default no tap is taken for a double tap, since a test presses faster than any person. */
  doubleTapMs?: number;
  /** It is one of many that this process will start, and takes over what earlier ones have left to start faster. */
  isOneOfMany?: boolean;
  /** A restart gives no time to handlers that only sleep, and `close` gives none to any. */
  isHasty?: boolean;
  /** Makes this one of several runs of a scenario that are to be compared. */
  rehearsal?: Rehearsal | undefined;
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
  readonly clock: SkippingClock;
  readonly server: LocalHomeserver;
  store: Store;
  /** How often the rehearsal has interrupted it. */
  interruptions = 0;
  readonly #moved = new Map<string, string>();
  #loan: PoolLoan | undefined;
  #bot: Bot;
  #connection: Connection | undefined;
  #log: Logger;
  #countsSteps = false;
  /** Set while it is coming back from an interruption. */
  #returning: Promise<void> | undefined;

  constructor(private readonly options: LocalBotOptions) {
    const { userId, capacity, log, rehearsal } = options;
    const frozenAt = rehearsal?.stage.frozenAt;
    this.clock = new SkippingClock((offset) => this.parts.pool.setClockOffset(offset, frozenAt), frozenAt);
    this.server = new LocalHomeserver(userId, this.clock, capacity, rehearsal?.newId);
    this.store = openMemoryStore(log);
    this.#log = log;
    this.#loan = options.isOneOfMany ? borrowPool(options.config.limits) : undefined;
    if (rehearsal) this.store.setSetting("salt", "rehearsal");
    if (options.isOneOfMany) addManifests(this.store, rehearsal?.stage.manifests ?? builtinManifests);
    this.#bot = this.#create();
  }

  get parts(): Bot["parts"] {
    return this.#bot.parts;
  }

  get isRehearsing(): boolean {
    return this.options.rehearsal !== undefined;
  }

  async start(longestSettlingMs?: number): Promise<void> {
    await this.#bot.start();
    if (this.options.isOneOfMany) this.#passOnManifests();
    this.#countsSteps = true;
    await this.settle(0, longestSettlingMs);
  }

  /** Stops the bot, runs `meanwhile`, and starts it again on the same data. */
  async restart(meanwhile?: () => unknown): Promise<void> {
    this.#countsSteps = false;
    const isAtRest = !this.#isBusy() && this.parts.calls.working === 0;
    await this.#stop(isAtRest);
    await meanwhile?.();
    this.#bot = this.#create();
    await this.start();
  }

  /** Puts an earlier `store.snapshot()` in the place of the database, while the bot is stopped. */
  restore(snapshot: Buffer): void {
    this.store.close();
    this.store = openMemoryStore(this.options.log, snapshot);
  }

  /** Runs something of the test's own, in the middle of which the bot is not to be interrupted. */
  async undisturbed<T>(work: () => Promise<T>): Promise<T> {
    const counted = this.#countsSteps;
    this.#countsSteps = false;
    try {
      return await work();
    } finally {
      this.#countsSteps = counted;
    }
  }

  async close(): Promise<void> {
    this.#countsSteps = false;
    await this.#returning;
    await this.#stop(true);
    this.store.close();
    this.#loan?.giveBack();
    this.#loan = undefined;
  }

  /** Resolves when nothing more happens by itself, or after `longestMs`. Waiting handlers get `timeoutMs` to finish. */
  async settle(timeoutMs = 0, longestMs = Number.POSITIVE_INFINITY): Promise<void> {
    const started = performance.now();
    for (let quiet = 0; quiet < 3 || this.#returning; ) {
      if (this.#returning) {
        await this.#returning;
        quiet = 0;
      }
      const { inbox, calls } = this.parts;
      const waited = performance.now() - started;
      if (waited >= longestMs) return;
      const isBusy =
        this.#isBusy() || (calls.working > 0 && waited < WORK_TIMEOUT_MS) || (!inbox.isIdle && waited < timeoutMs);
      quiet = isBusy ? 0 : quiet + 1;
      // Long work is looked in on less often, since each look takes CPU time from it.
      await (isBusy ? sleep(Math.min(1 + waited / 50, 10)) : nextTurn());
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

  /** The message that shows a menu or a wizard now, which moves below what its user types. */
  latestOf(messageId: string): string {
    const next = this.#moved.get(messageId);
    return next === undefined ? messageId : this.latestOf(next);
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

  #stop(mayHurry: boolean): Promise<void> {
    return this.#bot.stop(this.isRehearsing || (mayHurry && this.options.isHasty) ? 0 : undefined);
  }

  #passOnManifests(): void {
    const manifests = manifestsIn(this.store);
    const stage = this.options.rehearsal?.stage;
    if (stage) stage.manifests ??= manifests;
    builtinManifests = manifests.filter(({ module }) => this.parts.lifecycle.isBuiltin(module));
  }

  #isBusy(): boolean {
    const { sender, lifecycle, inbox, recovery } = this.parts;
    if (inbox.isResuming || recovery.isUnderWay) return true;
    return this.server.isBusy || this.store.isCommitDue || sender.isBusy || lifecycle.isBusy;
  }

  #create(): Bot {
    const { store, clock, server } = this;
    const { rehearsal } = this.options;
    const connection = rehearsal && new Connection(server, () => this.#noteStep());
    const homeserver = connection?.homeserver ?? server;
    this.#connection = connection;
    this.#log = rehearsal ? this.options.log.child({}) : this.options.log;
    const shared = { store, clock, homeserver, log: this.#log, pool: this.#loan?.pool };
    const bot = createBot({ secrets: new Secrets(), doubleTapMs: 0, ...this.options, ...shared });
    bot.parts.pool.setClockOffset(clock.offset, clock.frozenAt);
    bot.parts.keyboards.onMoved = (from, to) => this.#moved.set(from, to);
    // A bot clears from its cache the builds that it has no use for, but here those are the other bots'.
    if (this.options.isOneOfMany) Object.assign(bot.parts.builder, { prune: async () => {}, discard: async () => {} });
    this.options.prepare?.(bot.parts);
    if (connection) {
      const { network, images } = bot.parts;
      reusePictures(images, rehearsal.stage.pictures);
      const request = network.request.bind(network);
      network.request = (...given) => (connection.isCut ? never() : request(...given));
      store.onCommit = () => connection.isCut || this.#noteStep();
    }
    return bot;
  }

  #noteStep(): void {
    const interruption = this.#countsSteps ? this.options.rehearsal?.step() : undefined;
    if (!interruption) return;
    this.interruptions++;
    this.#returning = this.#interrupt(interruption).then(() => {
      this.#returning = undefined;
    });
  }

  // A killed bot goes on for a moment in this process, but on a database that is thrown away, and unheard.
  async #interrupt({ how, downtimeMs, meanwhile }: Interruption): Promise<void> {
    const snapshot = how === "kill" ? this.store.snapshot() : undefined;
    if (snapshot) {
      this.#connection?.cut();
      this.#log.level = "silent";
    }
    await nextTurn();
    await this.#bot.stop(0);
    if (snapshot) this.restore(snapshot);
    meanwhile?.();
    await this.clock.advance(downtimeMs, async () => {});
    this.#bot = this.#create();
    await this.#bot.start();
  }
}
