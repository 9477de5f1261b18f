import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Clock } from "../../base/clock.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Steps } from "../../jobs/steps.ts";
import type { Change, StorageBackend, TransactOptions } from "./backend.ts";
import { Draft, sizeOf, sortable } from "./draft.ts";
import type { Entry } from "./engines/engine.ts";
import type { RetryingEngine } from "./engines/retrying.ts";

// The bot's own spaces start with a slash, as no module's name does.
const RECEIPTS = "/receipts";
const USAGE = "usage";
const EVERY_KEY = { from: "", to: "\u{10ffff}" };
// How long a receipt is kept after its step is recorded. A commit that was sent on a connection which then died may
// still reach the engine, and must find the receipt there so that it is not applied twice.
const SPENT_RECEIPT_MS = 60 * 60_000;
const ANY_RECEIPT_MS = 30 * 24 * 60 * 60_000;
const LONGEST_BACKOFF_MS = 50;

/**
 * The backend for an engine that cannot share a transaction with the journal. To make each change exactly once, a step
 * first saves a unique ticket in the journal. It then commits, atomically with the change, a receipt: the step's
 * result, stored under that ticket. A retry that finds the receipt knows that the change was made.
 */
export class ExternalBackend implements StorageBackend {
  #spent: { ticket: string; at: number }[] = [];
  #relocating: Promise<void> | undefined;

  constructor(
    readonly engine: RetryingEngine,
    private readonly parts: { store: Store; quota: Quota; clock: Clock },
  ) {}

  get failure(): string | undefined {
    return this.engine.failure;
  }

  hasFailedWithin(ms: number): boolean {
    return this.engine.hasFailedWithin(ms);
  }

  wait<T>(steps: Steps, work: Promise<T>): Promise<T> {
    return steps.wait(work);
  }

  async transact<T>(change: Change<T>, { charged, step }: TransactOptions<T>): Promise<T> {
    if (!step) return this.#commit(change, charged);
    const { store, clock } = this.parts;
    const ticket = await step.ticket(`${sortable(clock.now())}${randomBytes(9).toString("base64url")}`);
    const result = await this.#commit(async (draft): Promise<T> => {
      const [receipt] = await draft.watch(RECEIPTS, [ticket]);
      if (receipt !== undefined) return (JSON.parse(receipt) as { made: T }).made;
      const made = await change(draft);
      draft.put(RECEIPTS, ticket, JSON.stringify({ made }));
      return made;
    }, charged);
    await store.durably(() => step.record(result));
    this.#spent.push({ ticket, at: clock.now() });
    return result;
  }

  relocate(from: string, to: string | null): void {
    this.parts.store.run("INSERT INTO relocations (source, target) VALUES (?, ?)", from, to);
  }

  settled(): Promise<void> | undefined {
    if (this.#nextRelocation())
      this.#relocating ??= this.#relocateAll().finally(() => {
        this.#relocating = undefined;
      });
    return this.#relocating;
  }

  async tidy(modules: string[]): Promise<void> {
    const { clock, quota } = this.parts;
    const old = clock.now() - SPENT_RECEIPT_MS;
    const spent = this.#spent.filter(({ at }) => at < old);
    this.#spent = this.#spent.filter(({ at }) => at >= old);
    const drop = (tickets: string[]): Promise<boolean> =>
      this.engine.commit(
        [],
        tickets.map((key) => ({ space: RECEIPTS, key, value: undefined })),
      );
    while (spent.length > 0) await drop(spent.splice(-1000).map(({ ticket }) => ticket));
    const ancient = { from: "", to: sortable(clock.now() - ANY_RECEIPT_MS) };
    for await (const page of new Draft(this.engine).pages(RECEIPTS, ancient)) await drop(page.map(([key]) => key));
    for (const module of modules) quota.elsewhere.set(module, Number((await this.engine.get(module, [USAGE]))[0] ?? 0));
  }

  async #commit<T>(change: Change<T>, charged: string | undefined): Promise<T> {
    for (let tries = 1; ; tries++) {
      const draft = new Draft(this.engine);
      const result = await change(draft);
      if (draft.writes.length === 0) return result;
      // Another bot's write to the same module changes the usage counter and so fails this commit. As long as the
      // draft's own reads are still valid, only the commit is retried, and not the whole change, which may be slow.
      do {
        if (await this.#metered(draft, charged)) return result;
        await sleep(Math.random() * Math.min(2 * tries, LONGEST_BACKOFF_MS));
      } while (await this.engine.commit(draft.checks, []));
    }
  }

  /** Commits a draft together with the new usage of each module that it touches. */
  async #metered(draft: Draft, charged: string | undefined): Promise<boolean> {
    const { quota } = this.parts;
    const checks = [...draft.checks];
    const usages: Entry[] = [];
    for (const space of new Set(draft.writes.map((write) => write.space))) {
      if (space.startsWith("/")) continue;
      const written = new Map(
        draft.writes.flatMap((write) => (write.space === space ? [[write.key, write.value]] : [])),
      );
      const [usage, ...before] = await this.engine.get(space, [USAGE, ...written.keys()]);
      const growth = [...written].reduce(
        (sum, [key, value], at) => sum + sizeOf(key, value) - sizeOf(key, before[at]),
        0,
      );
      quota.elsewhere.set(space, Number(usage ?? 0));
      // The quota may seem exceeded only because this same change was already committed and the engine's reply was
      // lost. So it is refused only if the draft's reads are still valid.
      if (space === charged && !quota.hasRoom(space, draft.lastingGrowth ?? growth)) {
        if (await this.engine.commit(draft.checks, [])) throw quota.refusal();
        return false;
      }
      const total = Number(usage ?? 0) + growth;
      checks.push({ space, key: USAGE, value: usage });
      usages.push({ space, key: USAGE, value: total > 0 ? String(total) : undefined });
    }
    if (!(await this.engine.commit(checks, [...draft.writes, ...usages]))) return false;
    for (const { space, value } of usages) quota.elsewhere.set(space, Number(value ?? 0));
    return true;
  }

  #nextRelocation(): { seq: number; source: string; target: string | null } | undefined {
    return this.parts.store.get("SELECT seq, source, target FROM relocations ORDER BY seq LIMIT 1");
  }

  // Each page moves atomically, and this bot does nothing else with the engine meanwhile, so a crash only pauses the
  // work.
  async #relocateAll(): Promise<void> {
    const { store, quota } = this.parts;
    for (let next = this.#nextRelocation(); next; next = this.#nextRelocation()) {
      const { seq, source, target } = next;
      for await (const page of new Draft(this.engine).pages(source, EVERY_KEY)) {
        const gone = page.map(([key]) => ({ space: source, key, value: undefined }));
        const moved = target === null ? [] : page.map(([key, value]) => ({ space: target, key, value }));
        await this.engine.commit([], [...moved, ...gone]);
      }
      quota.elsewhere.delete(source);
      await store.durably(() => store.run("DELETE FROM relocations WHERE seq = ?", seq));
    }
  }
}
