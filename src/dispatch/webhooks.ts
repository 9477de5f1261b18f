import { createHash, randomUUID } from "node:crypto";
import { type Deferred, deferred, within } from "../base/async.ts";
import { TokenBuckets } from "../base/bucket.ts";
import type { Clock } from "../base/clock.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Store } from "../db/store.ts";
import { type BodyBudget, readBody, TOO_LARGE } from "../features/webhooks/body.ts";
import { offeredSecrets, offeredSignatures } from "../features/webhooks/credentials.ts";
import type { Address, Grants } from "../features/webhooks/grants.ts";
import type { MadeHooks } from "../features/webhooks/made.ts";
import { Receipts } from "../features/webhooks/receipts.ts";
import { ACCEPTED, FAILED, type Reply, refusal, replyOf, UNAVAILABLE, UNKNOWN } from "../features/webhooks/reply.ts";
import { parseRequest } from "../features/webhooks/request.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Result } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { Reporter } from "../registry/reporter.ts";
import type { WebhookData } from "../sdk/protocol.ts";
import type { Runner } from "./runner.ts";

const BURST = 60;
const PER_SECOND = 2;
const LONGEST_BACKLOG = 100;
const LONGEST_MODULE_BACKLOG = 1000;
const MOST_UNVERIFIED_BYTES = 32 * 2 ** 20;
const WARNING_GAP_MS = 60_000;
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
  grants: Grants;
  madeHooks: MadeHooks;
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
  readonly receipts: Receipts;
  readonly #buckets = new TokenBuckets(BURST, PER_SECOND);
  /** A signature can be checked only once its body has been read, so anybody can make the bot hold a body. */
  readonly #unverified: BodyBudget = { freeBytes: MOST_UNVERIFIED_BYTES };
  /** When each module's webhooks were last warned of, by the module and the cause. */
  readonly #warnedAt = new Map<string, number>();
  /** By job id. */
  readonly #awaited = new Map<string, Deferred<Reply>>();

  constructor(private readonly parts: WebhookParts) {
    this.receipts = new Receipts(parts.store);
    parts.signal.addEventListener("abort", () => {
      for (const waiter of this.#awaited.values()) waiter.resolve(ACCEPTED);
    });
  }

  /**
   * Until the sender has shown that it has the secret, nothing is counted, only a signed body is read, and a refusal is
   * the same whether or not the route exists.
   */
  async receive(address: Address, request: Request): Promise<Reply> {
    const { grants } = this.parts;
    if (grants.verify(address, offeredSecrets(request))) return this.#admit(address, request);
    const signatures = offeredSignatures(request);
    if (signatures.length === 0) return UNKNOWN;
    const body = await this.#read(address, request, this.#unverified);
    if ("status" in body) return body;
    if (grants.verifySignature(address, body, signatures)) return this.#admit(address, request, body);
    if (grants.hasShortSecret(address))
      this.#warn(address, "signature", "refused a signed request, as its secret is too old for that; make a new one");
    return UNKNOWN;
  }

  /** Takes a request with no secret, for the test kit and the playground, which never learn one. */
  receiveTrusted(address: Address, request: Request): Promise<Reply> {
    return this.#admit(address, request);
  }

  /** Runs the handler of a request that is in the inbox. */
  async deliver(
    job: Job,
    { module: key, name, route = name, request }: Extract<Task, { kind: "webhook" }>,
  ): Promise<void> {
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
        invocation: { kind: "webhook", name: route, request },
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

  async #admit(address: Address, request: Request, signedBody?: Buffer): Promise<Reply> {
    const { registry, store, madeHooks, signal } = this.parts;
    const module = registry.available(address.module);
    if (!module) return registry.module(address.module) ? UNAVAILABLE : UNKNOWN;
    const hook = madeHooks.at(address);
    const method = module.manifest.webhooks.get(hook?.route ?? address.name);
    if (method === undefined) return UNKNOWN;
    if (request.method !== method)
      return refusal(405, "method_not_allowed", `This webhook takes ${method}.`, { allow: method });
    if (!this.#buckets.take(laneOf(address))) return TOO_MANY;
    const key = request.headers.get("idempotency-key") || undefined;
    if (key && key.length > LONGEST_KEY)
      return refusal(400, "invalid", `An Idempotency-Key may have ${LONGEST_KEY} characters.`);
    const body = signedBody ?? (await this.#read(address, request));
    if ("status" in body) return body;
    const data = parseRequest(request, body);
    if ("status" in data) return data;
    if (signal.aborted || store.trouble !== undefined) return UNAVAILABLE;
    const taken = await store.durably(() =>
      // A made webhook may have been deleted while the body arrived.
      hook && !madeHooks.at(address) ? UNKNOWN : this.#take(address, data, key),
    );
    return "status" in taken ? taken : ((await within(REPLY_TIMEOUT_MS, taken.promise)) ?? ACCEPTED);
  }

  async #read(address: Address, request: Request, budget?: BodyBudget): Promise<Buffer | Reply> {
    const body = await readBody(request, budget);
    if (body === TOO_LARGE) {
      const length = Number(request.headers.get("content-length"));
      const size = Number.isSafeInteger(length) && length > 0 ? ` of ${length} bytes` : "";
      this.#warn(address, "size", `refused a request${size}, as a body may be 1 MiB; have the sender send less`);
    }
    return body;
  }

  /** A sender with no secret can cause these warnings, so they are few, and only of routes that are in use. */
  #warn(address: Address, cause: "size" | "signature", text: string): void {
    const { registry, reporter, grants, clock } = this.parts;
    const module = registry.module(address.module);
    const key = `${address.module} ${cause}`;
    if (!module || !grants.hasSecret(address)) return;
    if (clock.now() - (this.#warnedAt.get(key) ?? -Infinity) < WARNING_GAP_MS) return;
    this.#warnedAt.set(key, clock.now());
    reporter.report("warn", module.name, `The webhook ${address.name} ${text}.`);
  }

  #take(address: Address, data: WebhookData, key: string | undefined): Reply | Deferred<Reply> {
    const { inbox, grants, madeHooks, clock } = this.parts;
    const fingerprint = createHash("sha256")
      .update(JSON.stringify([data.query, data.text]))
      .digest("hex");
    const earlier = key === undefined ? undefined : this.receipts.find(address, key);
    if (earlier)
      return earlier.fingerprint === fingerprint ? (earlier.reply ?? this.#await(earlier.jobId)) : KEY_REUSED;
    if (inbox.backlog(laneOf(address)) >= LONGEST_BACKLOG) return TOO_MANY;
    if (inbox.backlogUnder(laneOf({ ...address, name: "" })) >= LONGEST_MODULE_BACKLOG) return TOO_MANY;
    // Never made from the key: a job's id names its messages to the homeserver, and a key may come again next week.
    const jobId = `webhook ${randomUUID()}`;
    const made = madeHooks.at(address);
    const request = { ...data, roomId: grants.roomOf(address), hook: made && { id: made.id, data: made.data } };
    inbox.add(jobId, laneOf(address), { kind: "webhook", ...address, route: made?.route, request });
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
}
