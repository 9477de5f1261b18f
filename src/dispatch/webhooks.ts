import { createHash, randomUUID } from "node:crypto";
import { type Deferred, deferred, within } from "../base/async.ts";
import { TokenBucket } from "../base/bucket.ts";
import type { Clock } from "../base/clock.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Store } from "../db/store.ts";
import { type Address, Grants } from "../features/webhooks/grants.ts";
import { Receipts } from "../features/webhooks/receipts.ts";
import { ACCEPTED, FAILED, type Reply, refusal, replyOf, UNAVAILABLE, UNKNOWN } from "../features/webhooks/reply.ts";
import { offeredSecrets, readRequest } from "../features/webhooks/request.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { Result } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { Reporter } from "../registry/reporter.ts";
import type { WebhookData } from "../sdk/protocol.ts";
import type { Runner } from "./runner.ts";

const BURST = 60;
const PER_SECOND = 2;
const LONGEST_BACKLOG = 100;
// Under the 10 s after which many senders give up and send again.
const REPLY_TIMEOUT_MS = 8000;
const LONGEST_KEY = 255;

const TOO_MANY = refusal(429, "rate_limited", "This webhook has had too many requests; try again in a moment.", {
  "retry-after": "1",
});
const KEY_REUSED = refusal(422, "key_reused", "This Idempotency-Key was used for another request; send a new one.");

export interface WebhookParts {
  store: Store;
  inbox: Inbox;
  rooms: Rooms;
  registry: Registry;
  runner: Runner;
  reporter: Reporter;
  secrets: Secrets;
  clock: Clock;
  signal: AbortSignal;
}

const laneOf = ({ module, name }: Address): string => `webhook ${module} ${name}`;

/** Takes requests into the inbox, and gives each its handler's result. */
export class Webhooks {
  readonly grants: Grants;
  readonly receipts: Receipts;
  readonly #buckets = new Map<string, TokenBucket>();
  /** By job id. */
  readonly #awaited = new Map<string, Deferred<Reply>>();

  constructor(private readonly parts: WebhookParts) {
    this.grants = new Grants(parts);
    this.receipts = new Receipts(parts.store);
    parts.signal.addEventListener("abort", () => {
      for (const waiter of this.#awaited.values()) waiter.resolve(ACCEPTED);
    });
  }

  /** Until the secret has been checked, nothing is read or counted, and every refusal is the same. */
  async receive(address: Address, request: Request): Promise<Reply> {
    const secret = this.grants.verify(address, offeredSecrets(request));
    return secret === undefined ? UNKNOWN : this.#admit(address, request, secret);
  }

  /** Runs the handler of a request that is in the inbox. */
  async deliver(job: Job, { module: key, name, request }: Extract<Task, { kind: "webhook" }>): Promise<void> {
    const { registry, runner } = this.parts;
    const steps = job.steps("");
    if (steps.isTaken("reply")) return;
    const module = registry.module(key);
    const { roomId } = request;
    const result = await (module &&
      runner.run({
        job,
        module,
        context: roomId === undefined ? undefined : { roomId, sender: "", eventId: "" },
        invocation: { kind: "webhook", name, request },
        unasked: true,
      }));
    const reply = this.#replyTo(result, module?.name ?? key, name);
    // The sender may try again with the same key only if no attempt has changed anything.
    const isUntouched = reply === UNAVAILABLE && !job.isResumed;
    await steps.write("reply", () =>
      isUntouched ? this.receipts.forget(job.id) : this.receipts.settle(job.id, reply),
    );
    this.#finish(job.id, reply);
  }

  /** Answers for a request that will not be tried again. */
  abandon(jobId: string): void {
    this.receipts.settle(jobId, FAILED);
    this.#finish(jobId, FAILED);
  }

  async #admit(address: Address, request: Request, secret: string): Promise<Reply> {
    const { registry, store, signal } = this.parts;
    const module = registry.available(address.module);
    if (!module) return registry.module(address.module) ? UNAVAILABLE : UNKNOWN;
    const method = module.manifest.webhooks.get(address.name);
    if (method === undefined) return UNKNOWN;
    if (request.method !== method)
      return refusal(405, "method_not_allowed", `This webhook takes ${method}.`, { allow: method });
    if (!this.#bucketOf(address).take()) return TOO_MANY;
    const key = request.headers.get("idempotency-key") || undefined;
    if (key && key.length > LONGEST_KEY)
      return refusal(400, "invalid", `An Idempotency-Key may have ${LONGEST_KEY} characters.`);
    const data = await readRequest(request, secret);
    if ("status" in data) return data;
    if (signal.aborted || store.trouble !== undefined) return UNAVAILABLE;
    const taken = await store.durably(() => this.#take(address, data, key));
    return "status" in taken ? taken : ((await within(REPLY_TIMEOUT_MS, taken.promise)) ?? ACCEPTED);
  }

  #take(address: Address, data: WebhookData, key: string | undefined): Reply | Deferred<Reply> {
    const { inbox, clock } = this.parts;
    const fingerprint = createHash("sha256")
      .update(JSON.stringify([data.query, data.text]))
      .digest("hex");
    const earlier = key === undefined ? undefined : this.receipts.find(address, key);
    if (earlier)
      return earlier.fingerprint === fingerprint ? (earlier.reply ?? this.#await(earlier.jobId)) : KEY_REUSED;
    if (inbox.backlog(laneOf(address)) >= LONGEST_BACKLOG) return TOO_MANY;
    // Never made from the key: a job's id names its messages to the homeserver, and a key may come again next week.
    const jobId = `webhook ${randomUUID()}`;
    const request = { ...data, roomId: this.grants.roomOf(address) };
    inbox.add(jobId, laneOf(address), { kind: "webhook", ...address, request });
    if (key !== undefined) this.receipts.add(address, key, { fingerprint, jobId }, clock.now());
    return this.#await(jobId);
  }

  #replyTo(result: Result | undefined, module: string, name: string): Reply {
    const { reporter, secrets } = this.parts;
    switch (result?.status) {
      case "done": {
        const reply = replyOf(result.value);
        if (!("problem" in reply)) return reply;
        reporter.report("error", module, `The webhook ${name} gave a response that cannot be sent: ${reply.problem}.`);
        return FAILED;
      }
      case "usage":
        return refusal(400, "invalid", secrets.mask(result.message).slice(0, 2000) || "That does not fit.");
      case "unconfigured":
        reporter.report(
          "warn",
          module,
          `The webhook ${name} refused a request, as the setting ${result.key} is unset.`,
        );
        return UNAVAILABLE;
      case "unavailable":
      case undefined:
        return UNAVAILABLE;
      default:
        return FAILED;
    }
  }

  #await(jobId: string): Deferred<Reply> {
    const waiter = this.#awaited.get(jobId) ?? deferred<Reply>();
    this.parts.store.afterCommit(() => this.#awaited.set(jobId, waiter));
    return waiter;
  }

  #finish(jobId: string, reply: Reply): void {
    this.#awaited.get(jobId)?.resolve(reply);
    this.#awaited.delete(jobId);
  }

  #bucketOf(address: Address): TokenBucket {
    const bucket = this.#buckets.get(laneOf(address)) ?? new TokenBucket(BURST, PER_SECOND);
    this.#buckets.set(laneOf(address), bucket);
    return bucket;
  }
}
