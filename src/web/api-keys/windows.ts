import type { RateLimit } from "../../manage/types/keys.ts";

/** Counts each key's requests in a window that opens with its first. A changed limit holds at once. */
export class RateWindows {
  readonly #windows = new Map<string, { openedAt: number; used: number }>();

  take(id: string, limit: RateLimit, now: number): { allowed: boolean; remaining: number; resetAt: number } {
    const spanMs = limit.perSeconds * 1000;
    const last = this.#windows.get(id);
    const isOpen = last && now >= last.openedAt && now < last.openedAt + spanMs;
    const window = isOpen ? last : { openedAt: now, used: 0 };
    this.#windows.set(id, window);
    const allowed = window.used < limit.requests;
    if (allowed) window.used++;
    return { allowed, remaining: Math.max(0, limit.requests - window.used), resetAt: window.openedAt + spanMs };
  }
}
