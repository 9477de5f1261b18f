import { Priority } from "./fair-order.ts";

/** A homeserver's limit on one account's writes: `burst` at once, and then one every `intervalMs`. */
export interface WriteLimit {
  burst: number;
  intervalMs: number;
}

/** What the server's answers have shown. It is stored, so that it need not be found out again after a restart. */
export type LimitFinding =
  { kind: "unlimited" } | ({ kind: "limited"; refusedAt: number; isDoubted?: true } & WriteLimit);

const SYNAPSE_DEFAULT: WriteLimit = { burst: 10, intervalMs: 5000 };
// A limit that is only presumed holds writes back until nobody has needed one for this long. Sending them then shows
// whether there is a limit, at a moment when that is least likely to be felt.
const LULL_MS = 3000;
const PRESUMED_RESERVE = 3;
// A limit that has not been met for this long may have been lifted, and is only presumed again.
const FINDING_LASTS_MS = 7 * 24 * 60 * 60_000;
// One refusal from a proxy may name any delay, and must not hold buttons back for minutes.
const INTERVAL_MS = { least: 100, most: 15_000 };
const TIMES_KEPT = 1000;

/**
 * Estimates how many more writes the server would take now, and keeps some of them for answers and edits. No server
 * tells its limit, so Synapse's default is presumed until a write is refused, or more are taken than that allows.
 */
export class WriteBudget {
  /** Called when there is a new finding to store. */
  onFinding: (finding: LimitFinding) => void = () => {};
  #finding: LimitFinding | undefined;
  /** How much of the burst was used up at `#spentAt`. */
  #spent = 0;
  #spentAt: number;
  /** Until the burst has had time to refill, some of it may have gone on writes from before this start. */
  #hasRested = false;
  #neededAt = Number.NEGATIVE_INFINITY;
  #refusal: { allowedAt: number; acceptedSince: number } | undefined;
  /** When the latest writes were taken. */
  readonly #times: number[] = [];

  /** `isShared`: a person writes from the same account, and their messages draw on the same budget. */
  constructor(
    finding: LimitFinding | undefined,
    private readonly isShared: boolean,
    startedAt: number,
  ) {
    this.#spentAt = startedAt;
    this.#finding = finding;
  }

  /** Undefined while nothing is known. */
  finding(now: number): LimitFinding | undefined {
    const found = this.#finding;
    return found?.kind === "limited" && now - found.refusedAt > FINDING_LASTS_MS ? undefined : found;
  }

  /** Someone may be about to lift the limit, so it is only presumed until the next refusal. */
  doubt(): void {
    if (this.#finding?.kind === "limited" && !this.#finding.isDoubted)
      this.#find({ ...this.#finding, isDoubted: true });
  }

  /** The earliest time at which a write of this priority leaves the reserve whole, if `ahead` others go before it. */
  readyAt(priority: Priority, now: number, ahead = 0): number {
    const found = this.#certain(now);
    if (priority === Priority.answer || found?.kind === "unlimited") return now;
    if (!found && priority === Priority.button) return now;
    const { burst, intervalMs } = this.#limit;
    const lacking = this.#spentBy(now) + ahead + 1 + Math.min(this.#reserve(priority, found), burst - 1) - burst;
    const refilledAt = now + Math.ceil(Math.max(0, lacking) * intervalMs);
    return found ? refilledAt : Math.min(refilledAt, Math.max(now, this.#neededAt + LULL_MS));
  }

  /** Whether such a write is likely to wait, be it for the reserve or for the server. */
  wouldWait(priority: Priority, now: number, ahead: number): boolean {
    if (this.#certain(now)) return this.readyAt(priority, now, ahead) > now;
    return this.#spentBy(now) + ahead + 1 > this.#limit.burst;
  }

  /** The server has taken a write. One that came from another client of the account counts as an answer. */
  accepted(now: number, priority: Priority = Priority.answer): void {
    const { burst, intervalMs } = this.#limit;
    this.#hasRested ||= now - this.#spentAt >= burst * intervalMs;
    this.#spent = this.#spentBy(now) + 1;
    this.#spentAt = now;
    if (this.#refusal) this.#refusal.acceptedSince++;
    if (priority <= Priority.button) this.#neededAt = now;
    if (this.#times.push(now) > 2 * TIMES_KEPT) this.#times.splice(0, TIMES_KEPT);
    // The margin is for the time that a request takes, which the server counts and this estimate does not.
    if (this.#finding?.kind !== "unlimited" && this.#spent > burst + 1) this.#find({ kind: "unlimited" });
  }

  throttled(now: number, retryAfterMs: number): void {
    const before = this.#finding?.kind === "unlimited" ? undefined : this.#limit;
    const intervalMs = this.#intervalAfter(now, retryAfterMs, before?.intervalMs ?? 0);
    const counted = Math.max(1, Math.ceil(this.#spentUnder(intervalMs, now) - 0.1));
    const isOff = !before || counted > before.burst + 1 || (this.#hasRested && counted < before.burst - 1);
    const burst = isOff ? counted : before.burst;
    this.#spent = burst - 1 + Math.min(1, retryAfterMs / intervalMs);
    this.#spentAt = now;
    this.#refusal = { allowedAt: now + retryAfterMs, acceptedSince: 0 };
    this.#find({ kind: "limited", burst, intervalMs, refusedAt: now });
  }

  #certain(now: number): LimitFinding | undefined {
    const found = this.finding(now);
    return found?.kind === "limited" && found.isDoubted ? undefined : found;
  }

  get #limit(): WriteLimit {
    return this.#finding?.kind === "limited" ? this.#finding : SYNAPSE_DEFAULT;
  }

  /**
   * A refusal names the rest of the current interval, so the interval is at least that. It is at most the time between
   * two refusals shared among the writes that were taken, and exactly that where the writes came one after another.
   */
  #intervalAfter(now: number, retryAfterMs: number, known: number): number {
    const { allowedAt = 0, acceptedSince = 0 } = this.#refusal ?? {};
    const most = acceptedSince > 0 ? (now + retryAfterMs - allowedAt) / acceptedSince : Number.POSITIVE_INFINITY;
    // Both bounds are blurred by the time that requests take, so an estimate that nearly fits them stays.
    if (known >= retryAfterMs && known <= 1.2 * most) return known;
    const estimate = most < 1.5 * retryAfterMs ? most : Math.min(known, most);
    return Math.round(Math.min(Math.max(estimate, retryAfterMs, INTERVAL_MS.least), INTERVAL_MS.most));
  }

  #reserve(priority: Priority, found: LimitFinding | undefined): number {
    const forPerson = this.isShared ? 1 : 0;
    if (priority === Priority.button) return 1 + forPerson;
    return (found ? Math.floor(this.#limit.burst / 2) : PRESUMED_RESERVE) + forPerson;
  }

  #spentBy(now: number): number {
    return Math.max(0, this.#spent - Math.max(0, now - this.#spentAt) / this.#limit.intervalMs);
  }

  #spentUnder(intervalMs: number, now: number): number {
    const times = this.#times;
    return times.reduce(
      (spent, at, index) => Math.max(0, spent + 1 - ((times[index + 1] ?? now) - at) / intervalMs),
      0,
    );
  }

  #find(finding: LimitFinding): void {
    this.#finding = finding;
    this.onFinding(finding);
  }
}
