import type { RateLimit } from "../../manage/types/keys.ts";

/** A limit, and the id of the key or the user whose requests count against it. */
export interface Allowance {
  id: string;
  limit: RateLimit;
}

/** Whether a request may go on, and how the tightest of its allowances stands after it. */
export interface RateVerdict extends Allowance {
  allowed: boolean;
  remaining: number;
  resetAt: number;
}

/** Counts requests in windows, each of which opens with its first request. A changed limit holds at once. */
export class RateWindows {
  readonly #windows = new Map<string, { openedAt: number; used: number }>();

  /**
   * Counts a request against every allowance, or against none if one is used up. The tightest is the one with the fewest
   * requests left, and of those the last to reset, so that a client which waits that long is not refused by another.
   */
  take(allowances: Allowance[], now: number): RateVerdict | undefined {
    const counts = allowances.map(({ id, limit }) => {
      const spanMs = limit.perSeconds * 1000;
      const last = this.#windows.get(id);
      const isOpen = last && now >= last.openedAt && now < last.openedAt + spanMs;
      const { openedAt, used } = isOpen ? last : { openedAt: now, used: 0 };
      return { id, limit, openedAt, used, left: Math.max(0, limit.requests - used), resetAt: openedAt + spanMs };
    });
    const [tightest] = counts.toSorted((a, b) => a.left - b.left || b.resetAt - a.resetAt);
    if (!tightest) return undefined;
    const { id, limit, left, resetAt } = tightest;
    if (left === 0) return { id, limit, allowed: false, remaining: 0, resetAt };
    for (const count of counts) this.#windows.set(count.id, { openedAt: count.openedAt, used: count.used + 1 });
    return { id, limit, allowed: true, remaining: left - 1, resetAt };
  }
}
