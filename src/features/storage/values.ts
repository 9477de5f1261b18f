import { setImmediate as nextTurn } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Clock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import type { Quota } from "../../db/quota.ts";
import { under } from "./draft.ts";
import { type Held, live, openSlot, type Slot, sweep } from "./expiring.ts";
import type { StepRef, Storage } from "./storage.ts";

export const VALUE = "v:";

export interface Assignment {
  key: string;
  /** `null` and `undefined` delete the key. */
  value?: unknown;
  ttl?: number | undefined;
  /** For `compareAndSet`: without a `ttl`, the expiry stays as it is. */
  keepsExpiry?: boolean | undefined;
}

/** What a counter says of one more use. */
export interface Allowance {
  /** 0 when it is allowed. */
  leftMs: number;
  /** Whether this is the window's first refusal. */
  isFirst: boolean;
}

const parse = (held: Held | undefined): unknown => held && JSON.parse(held.json);

/** The keyed values of `this.db`, and rate counters. */
export class Values {
  constructor(
    private readonly storage: Storage,
    private readonly quota: Quota,
    private readonly clock: Clock,
  ) {}

  get(module: string, key: string, act?: StepRef): Promise<unknown> {
    return this.storage.read({ lock: module, act }, async ({ engine }) => {
      const [text] = await engine.get(module, [VALUE + key]);
      return parse(live(text, this.clock.now()));
    });
  }

  keys(module: string, prefix: string, act?: StepRef): Promise<string[]> {
    return this.storage.read({ lock: module, act }, async (draft) => {
      const keys: string[] = [];
      for await (const page of draft.pages(module, under(VALUE + prefix)))
        for (const [key, text] of page) if (live(text, this.clock.now())) keys.push(key.slice(VALUE.length));
      return keys;
    });
  }

  set(module: string, assignment: Assignment, act: StepRef): Promise<void> {
    return this.#change(module, VALUE + assignment.key, act, async (slot) => slot.put(this.#held(assignment)));
  }

  compareAndSet(module: string, assignment: Assignment, expected: unknown, act: StepRef): Promise<boolean> {
    return this.#change(module, VALUE + assignment.key, act, async (slot) => {
      const next = this.#held(assignment);
      if (!isDeepStrictEqual(parse(slot.held), expected ?? undefined)) return false;
      if (next && assignment.keepsExpiry) next.expiresAt ??= slot.held?.expiresAt;
      await slot.put(next);
      return true;
    });
  }

  delete(module: string, key: string, act: StepRef): Promise<boolean> {
    return this.#change(module, VALUE + key, act, async (slot) => {
      await slot.put(undefined);
      return slot.held !== undefined;
    });
  }

  increment(module: string, key: string, by: number, act: StepRef): Promise<number> {
    return this.#change(module, VALUE + key, act, async (slot) => {
      const before = parse(slot.held) ?? 0;
      if (typeof before !== "number")
        throw new PlainError(`"${key}" does not hold a number, so it cannot be incremented.`);
      if (!Number.isFinite(before + by)) throw new PlainError(`"${key}" would grow too large to store.`);
      await slot.put({ json: JSON.stringify(before + by), expiresAt: slot.held?.expiresAt });
      return before + by;
    });
  }

  /** Counts one use in a window that starts with its first. */
  take(
    space: string,
    counter: string,
    { count, per }: { count: number; per: number },
    act: StepRef,
  ): Promise<Allowance> {
    return this.#change(space, `r:${counter}`, act, async (slot, now) => {
      const used = Number(slot.held?.json ?? 0) + 1;
      const expiresAt = slot.held?.expiresAt ?? now + per;
      if (used <= count + 1) await slot.put({ json: String(used), expiresAt });
      return { leftMs: used > count ? expiresAt - now : 0, isFirst: used === count + 1 };
    });
  }

  async sweep(space: string): Promise<void> {
    while (await this.storage.write({ lock: space }, (draft) => sweep(draft, space, this.clock.now())))
      await nextTurn();
  }

  #held({ value, ttl }: Assignment): Held | undefined {
    if (value === null || value === undefined) return undefined;
    return { json: this.quota.encode(value), expiresAt: ttl === undefined ? undefined : this.clock.now() + ttl };
  }

  #change<T>(space: string, key: string, act: StepRef, change: (slot: Slot, now: number) => Promise<T>): Promise<T> {
    return this.storage.write({ lock: space, act, charged: space }, async (draft) => {
      const now = this.clock.now();
      return change(await openSlot(draft, space, key, now), now);
    });
  }
}
