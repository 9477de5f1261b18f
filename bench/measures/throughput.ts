import { setTimeout as sleep } from "node:timers/promises";
import { atMostMaubots, compare } from "../support/comparison.ts";
import { cpuMs, entrantsWith, residentBytes } from "../support/contenders.ts";
import { median, rotated } from "../support/figures.ts";
import { ReplayStage } from "../support/replay-stage.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";

const WARM_UP_ROUNDS = 2;

/** Commands against the replaying server: in bursts, and one at a time. */
export function measure({ quick, against, log }: Context): Promise<Row[]> {
  const [rounds, burst, singles] = quick ? [2, 1000, 100] : [5, 2000, 200];
  return scoped(async (keep) => {
    const entrants = [];
    for (const entrant of entrantsWith(against)) {
      const stage = keep(await ReplayStage.prepare(entrant));
      await stage.start();
      entrants.push({ name: entrant.name, stage, rates: [], burstCpu: 0, singleCpu: 0 });
    }
    for (let round = 0; round < WARM_UP_ROUNDS + rounds; round++) {
      log(`round ${round + 1}`);
      for (const entrant of rotated(entrants, round)) {
        const { stage } = entrant;
        const atStart = cpuMs(stage.bot);
        const ms = await stage.echo(burst);
        // The echoes of the answers are part of the work.
        await stage.server.idle();
        const afterBurst = cpuMs(stage.bot);
        for (let n = 0; n < singles; n++) {
          await stage.echo(1);
          await stage.server.idle();
          await sleep(1);
        }
        if (round < WARM_UP_ROUNDS) continue;
        entrant.rates.push((burst / ms) * 1000);
        entrant.burstCpu += (afterBurst - atStart) / burst / rounds;
        entrant.singleCpu += (cpuMs(stage.bot) - afterBurst) / singles / rounds;
      }
    }
    return [
      compare(entrants, ({ singleCpu }) => singleCpu, {
        id: "cpu-single",
        label: "CPU for a command, warm, one at a time",
        ...atMostMaubots(0.7),
      }),
      compare(entrants, ({ burstCpu }) => burstCpu, {
        id: "cpu-burst",
        label: "CPU for a command, warm, under load",
        ...atMostMaubots(0.7),
      }),
      compare(entrants, ({ rates }) => median(rates), {
        id: "throughput",
        label: "Commands a second, replayed",
        target: "2 × maubot's, on the way to 3 ×",
        unit: "a second",
        against: "maubot",
        isMet: (ratio) => ratio >= 2,
      }),
      {
        id: "memory-load",
        label: "Resident memory after that load",
        target: "",
        met: null,
        data: null,
        result: entrants
          .map(({ name, stage }) => `${name} ${(residentBytes(stage.bot) / 1e6).toFixed(0)} MB`)
          .join(", "),
      },
    ];
  });
}
