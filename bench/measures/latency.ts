import { setTimeout as sleep } from "node:timers/promises";
import { startSynapse } from "../../test/e2e/support/synapse.ts";
import { atMostMaubots, compare } from "../support/comparison.ts";
import { cpuMs, entrantsWith } from "../support/contenders.ts";
import { median, rotated } from "../support/figures.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";
import { BUTTONS, SynapseStage } from "../support/synapse-stage.ts";

// Lets one contender's echo and next poll pass before another's turn.
const SETTLE_MS = 30;
// Synapse wakes a room's listeners in an order that is chance for each pair of accounts, and is worth some milliseconds.
const ROOMS = 8;
const TARGET = { target: "at most 1.05 × the floor", unit: "ms", against: "floor", isMet: (r) => r <= 1.05 } as const;

type Times = Map<SynapseStage, number[]>;

/** Round trips on Synapse, one at a time, with the contenders taking turns. */
export function measure({ quick, against, log }: Context): Promise<Row[]> {
  const [warmUp, commands, books] = quick ? [5, 20, 1] : [80, 240, 16];
  return scoped(async (keep) => {
    const server = keep(await startSynapse({ inMemory: true }));
    const stages: SynapseStage[] = [];
    for (const entrant of entrantsWith(against)) stages.push(keep(await SynapseStage.prepare(entrant, server)));
    const rooms = new Map<SynapseStage, SynapseStage[]>();
    for (const stage of stages) {
      const others = await Promise.all(Array.from({ length: ROOMS - 1 }, () => stage.elsewhere()));
      rooms.set(stage, [stage, ...others]);
      await stage.start();
    }
    const at = (stage: SynapseStage, turn: number): SynapseStage => rooms.get(stage)[turn % ROOMS];
    const echo = (stage: SynapseStage, round: number): Promise<number> => at(stage, round).echo();

    const noTimes = (): Times => new Map(stages.map((stage) => [stage, []]));
    async function interleave(
      rounds: number,
      act: (stage: SynapseStage, round: number) => Promise<number>,
      times = noTimes(),
    ): Promise<Times> {
      for (let round = 0; round < rounds; round++) {
        for (const stage of rotated(stages, round)) {
          await sleep(SETTLE_MS);
          times.get(stage).push(await act(stage, round));
        }
      }
      return times;
    }

    log("commands");
    await interleave(warmUp, echo);
    const before = new Map(stages.map((stage) => [stage, cpuMs(stage.bot)]));
    const trips = await interleave(commands, echo);
    const cpu = compare(stages, (stage) => (cpuMs(stage.bot) - before.get(stage)) / commands, {
      id: "cpu-synapse",
      label: "CPU for a command, newly started, on Synapse",
      ...atMostMaubots(1.2),
    });

    log("presses");
    const presses = noTimes();
    for (let book = 0; book <= books; book++) {
      const ids = new Map<SynapseStage, string>();
      for (const stage of stages) ids.set(stage, await at(stage, book).openBook());
      // The first book is the warm-up.
      await interleave(
        BUTTONS.length,
        (stage, n) => at(stage, book).turn(ids.get(stage), n + 1),
        book > 0 ? presses : undefined,
      );
    }
    return [
      compare(stages, (stage) => median(trips.get(stage)), {
        id: "round-trip",
        label: "Command round trip, median",
        ...TARGET,
      }),
      compare(stages, (stage) => median(presses.get(stage)), {
        id: "press",
        label: "Press to edit, median",
        ...TARGET,
      }),
      cpu,
    ];
  });
}
