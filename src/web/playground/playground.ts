import { createHash } from "node:crypto";
import { deferred, Locks, within } from "../../base/async.ts";
import { type Clock, systemClock } from "../../base/clock.ts";
import { Refusal } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import type { PlaygroundState } from "../../manage/types/playground.ts";
import type { Room, WebhookCall } from "./room.ts";

const IDLE_MS = 15 * 60_000;
const LONGEST_WATCH_MS = 20_000;
// The state is also polled, because a dialog can time out without any event.
const LOOK_AGAIN_MS = 1000;
// A message and its buttons are several events. `watch` waits up to this long, so that it returns them together.
const GATHER_MS = 250;

/** Opens the room on first use, closes it when it is left alone, and numbers its states. */
export class Playground {
  readonly #locks = new Locks();
  #room: Room | undefined;
  #hasEnded = false;
  #cancelClosing: (() => void) | undefined;
  #changed = deferred();
  // Starts from the clock, so that a page left open across a restart does not mistake a new revision for the one that
  // it has.
  #revision = Date.now();
  #fingerprint = "";

  constructor(
    private readonly config: Config,
    private readonly clock: Clock = systemClock,
  ) {}

  /** A long poll: resolves to the state once its revision differs from `after`, or after a timeout. */
  async watch(after: number | undefined): Promise<PlaygroundState> {
    const deadline = this.clock.now() + LONGEST_WATCH_MS;
    for (;;) {
      const changed = this.#changed.promise;
      const state = await this.#state();
      if (state.revision !== after || this.clock.now() >= deadline) return state;
      await within(LOOK_AGAIN_MS, changed);
      await this.#room?.settle(GATHER_MS);
    }
  }

  async act(work: (room: Room) => void | Promise<void>): Promise<PlaygroundState> {
    const room = await this.#using(async (opened) => {
      await work(opened);
      return opened;
    });
    await room.settle();
    return this.#state();
  }

  async callWebhook(call: WebhookCall): Promise<{ status: number; text: string }> {
    // The handler may take seconds, so it is not awaited under the lock.
    const room = await this.#using(async (opened) => opened);
    const { status, body } = await room.callWebhook(call);
    await room.settle();
    return { status, text: body };
  }

  async reset(): Promise<PlaygroundState> {
    await this.#close();
    return this.#state();
  }

  /** Closes it for good. */
  end(): Promise<void> {
    this.#hasEnded = true;
    return this.#close();
  }

  #state(): Promise<PlaygroundState> {
    return this.#using(async (room) => {
      const view = await room.view();
      const fingerprint = createHash("sha256").update(JSON.stringify(view)).digest("base64");
      if (fingerprint !== this.#fingerprint) this.#revision++;
      this.#fingerprint = fingerprint;
      return { revision: this.#revision, ...view };
    });
  }

  /** Runs `work` under the lock that keeps the room from closing, so it must be brief. */
  #using<T>(work: (room: Room) => Promise<T>): Promise<T> {
    return this.#locks.during("room", async () => {
      if (this.#hasEnded) throw new Refusal("unavailable", "Keymoji is stopping.");
      this.#room ??= await (await import("./room.ts")).Room.open(this.config, () => this.#announce());
      this.#cancelClosing?.();
      this.#cancelClosing = this.clock.after(IDLE_MS, () => void this.#close());
      return work(this.#room);
    });
  }

  #close(): Promise<void> {
    return this.#locks.during("room", async () => {
      const room = this.#room;
      this.#room = undefined;
      this.#cancelClosing?.();
      await room?.close();
      this.#announce();
    });
  }

  #announce(): void {
    this.#changed.resolve();
    this.#changed = deferred();
  }
}
