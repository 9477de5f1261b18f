import type { Limits } from "../config/schema.ts";
import { SandboxPool } from "../sandbox/pool.ts";
import { StartImages } from "../sandbox/start-images.ts";

// A module's image is 1 to 4 MiB.
const MOST_IMAGE_BYTES = 64 * 2 ** 20;
const MOST_SPARE_POOLS = 2;

const images = new StartImages(MOST_IMAGE_BYTES);
/** The pools that no bot is using, the latest first. */
const spare: { limits: string; pool: SandboxPool }[] = [];

export interface PoolLoan {
  pool: SandboxPool;
  /** To be called once, when the bot has stopped. */
  giveBack(): void;
}

/** Sandbox threads for one test bot at a time. They are kept for the next, since starting one takes longer than a test. */
export function borrowPool({ memory, cpu }: Pick<Limits, "memory" | "cpu">): PoolLoan {
  const limits = `${memory} ${cpu}`;
  const at = spare.findIndex((each) => each.limits === limits);
  const pool = (at < 0 ? undefined : spare.splice(at, 1)[0]?.pool) ?? new SandboxPool({ memory, cpu }, images);
  return {
    pool,
    giveBack() {
      spare.unshift({ limits, pool });
      for (const surplus of spare.splice(MOST_SPARE_POOLS)) surplus.pool.endIdleThreads();
    },
  };
}
