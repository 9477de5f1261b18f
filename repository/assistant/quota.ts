import type { loader } from "keymoji";

const DAY_MS = 86_400_000;

/** How many answers a user or a room may have in a day, which ends at midnight UTC. With 0 there is no limit. */
export class Quota {
  readonly renewsAt = (Math.floor(Date.now() / DAY_MS) + 1) * DAY_MS;
  private readonly key: string;

  constructor(
    private readonly db: loader.Module["db"],
    holder: string,
    readonly limit: number,
  ) {
    this.key = `used:${this.renewsAt}:${holder}`;
  }

  used(): Promise<number> {
    return this.db.get(this.key, 0);
  }

  /** Counts one answer, unless none is left. */
  async take(): Promise<boolean> {
    let isLeft = false;
    await this.change((used) => {
      isLeft = this.limit === 0 || used < this.limit;
      return isLeft ? used + 1 : used;
    });
    return isLeft;
  }

  async giveBack(): Promise<void> {
    await this.change((used) => Math.max(0, used - 1));
  }

  private change(count: (used: number) => number): Promise<number> {
    return this.db.update<number>(this.key, (used = 0) => count(used), { ttl: "1d" });
  }
}
