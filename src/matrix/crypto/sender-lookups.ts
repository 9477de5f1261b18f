import { within } from "../../base/async.ts";
import { RequestFailure, type RoomEvent } from "../homeserver.ts";
import { serverOf } from "../id-parts.ts";
import type { DeviceLookups } from "./device-lookups.ts";

// How long one batch waits for senders of the bot's own server, whose devices the homeserver knows without asking.
const LOCAL_WAIT_MS = 2000;
const RESULT_KEPT_MS = 60_000;

/** `pending`: the look-up goes on in the background. */
export type LookupResult = "found" | "failed" | "pending";

/** Looks up the devices of the users who may have encrypted an event. */
export type LookUp = (event: RoomEvent, userIds: string[]) => Promise<LookupResult>;

/** Looks up the devices of unknown senders so that the sync, which serves every room, never waits for another server. */
export class SenderLookups {
  /** By event id, what came of look-ups that outlasted their batch. Without it, each retry would start another. */
  readonly #late = new Map<string, LookupResult>();

  constructor(
    private readonly lookups: DeviceLookups,
    private readonly userId: string,
    /** Called when an event whose look-up was `pending` is worth another try. */
    private readonly onAnswered: (event: RoomEvent) => void,
  ) {}

  /** For a single event, which only its caller waits for. */
  readonly fully: LookUp = (_event, userIds) => this.#start(userIds);

  /** For the events of one batch. Each sender is looked up at most once. */
  forBatch(): LookUp {
    const bySender = new Map<string, { done: Promise<LookupResult>; inTime: Promise<LookupResult | undefined> }>();
    let deadline: number | undefined;
    return async (event, userIds) => {
      const earlier = this.#late.get(event.id);
      if (earlier) return earlier;
      let lookup = bySender.get(event.sender);
      if (!lookup) {
        const done = this.#start(userIds);
        const isLocal = serverOf(event.sender) === serverOf(this.userId);
        deadline ??= performance.now() + LOCAL_WAIT_MS;
        lookup = { done, inTime: within(isLocal ? Math.max(0, deadline - performance.now()) : 0, done) };
        bySender.set(event.sender, lookup);
      }
      return (await lookup.inTime) ?? this.#follow(event, lookup.done);
    };
  }

  async #start(userIds: string[]): Promise<LookupResult> {
    try {
      const reached = await Promise.all(this.lookups.force(userIds).map(({ done }) => done));
      return reached.every(Boolean) ? "found" : "failed";
    } catch (error) {
      // An outage of the homeserver is passed on, to be waited out. Any other failure concerns this sender alone.
      if (error instanceof RequestFailure && (error.kind === "unavailable" || error.kind === "throttled")) throw error;
      return "failed";
    }
  }

  #follow(event: RoomEvent, done: Promise<LookupResult>): "pending" {
    this.#late.set(event.id, "pending");
    void done
      .catch((): LookupResult => "failed")
      .then((result) => {
        this.#late.set(event.id, result);
        setTimeout(() => this.#late.delete(event.id), RESULT_KEPT_MS).unref();
        this.onAnswered(event);
      });
    return "pending";
  }
}
