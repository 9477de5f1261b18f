import { startSynapse } from "../../test/e2e/support/synapse.ts";
import { atMostMaubots, compare } from "../support/comparison.ts";
import { entrantsWith } from "../support/contenders.ts";
import { median } from "../support/figures.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";
import { BUTTONS, SynapseStage } from "../support/synapse-stage.ts";
import { ROOMS_EACH, takeTurns } from "../support/turns.ts";

const TARGET = { target: "at most 1.05 × the floor", unit: "ms", against: "floor", isMet: (r) => r <= 1.05 } as const;

/** Round trips on Synapse, one at a time, with the contenders taking turns. */
export function measure({ quick, against, log }: Context): Promise<Row[]> {
  const [warmUp, commands, books] = quick ? [5, 20, 1] : [80, 240, 16];
  return scoped(async (keep) => {
    const server = keep(await startSynapse({ inMemory: true }));
    const stages: SynapseStage[] = [];
    for (const entrant of entrantsWith(against)) stages.push(keep(await SynapseStage.prepare(entrant, server)));
    const rooms = new Map<SynapseStage, SynapseStage[]>();
    for (const stage of stages) {
      const others = await Promise.all(Array.from({ length: ROOMS_EACH - 1 }, () => stage.elsewhere()));
      rooms.set(stage, [stage, ...others]);
      await stage.start();
    }
    const at = (stage: SynapseStage, turn: number): SynapseStage => rooms.get(stage)[turn % ROOMS_EACH];
    const echo = (stage: SynapseStage, round: number): Promise<number> => at(stage, round).echo();

    log("commands");
    await takeTurns(stages, warmUp, echo);
    const trips = await takeTurns(stages, commands, echo);

    log("presses");
    const presses = new Map(stages.map((stage): [SynapseStage, number[]] => [stage, []]));
    for (let book = 0; book <= books; book++) {
      const ids = new Map<SynapseStage, string>();
      for (const stage of stages) ids.set(stage, await at(stage, book).openBook());
      const turns = await takeTurns(stages, BUTTONS.length, (stage, n) => at(stage, book).turn(ids.get(stage), n + 1));
      // The first book is the warm-up.
      if (book > 0) for (const [stage, { times }] of turns) presses.get(stage).push(...times);
    }
    return [
      compare(stages, (stage) => median(trips.get(stage).times), {
        id: "round-trip",
        label: "Command round trip, median",
        ...TARGET,
      }),
      compare(stages, (stage) => median(presses.get(stage)), {
        id: "press",
        label: "Press to edit, median",
        ...TARGET,
      }),
      compare(stages, (stage) => trips.get(stage).cpuMs, {
        id: "cpu-synapse",
        label: "CPU for a command, newly started, on Synapse",
        ...atMostMaubots(1.2),
      }),
    ];
  });
}
