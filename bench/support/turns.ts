import { setTimeout as sleep } from "node:timers/promises";
import { type Contender, cpuMs } from "./contenders.ts";
import { rotated } from "./figures.ts";

// Lets one contender's echo and next poll pass before another's turn.
const SETTLE_MS = 30;
/** Synapse wakes a room's listeners in an order that is chance for each pair of accounts, and is worth milliseconds. */
export const ROOMS_EACH = 8;

export interface Turns {
  /** What `act` resolved to in each round. */
  times: number[];
  /** The bot's CPU time for a round. */
  cpuMs: number;
}

/** Has the stages act one at a time, in rotating order. */
export async function takeTurns<Stage extends { bot: Contender }>(
  stages: Stage[],
  rounds: number,
  act: (stage: Stage, round: number) => Promise<number>,
): Promise<Map<Stage, Turns>> {
  const before = new Map(stages.map((stage) => [stage, cpuMs(stage.bot)]));
  const times = new Map(stages.map((stage): [Stage, number[]] => [stage, []]));
  for (let round = 0; round < rounds; round++) {
    for (const stage of rotated(stages, round)) {
      await sleep(SETTLE_MS);
      times.get(stage).push(await act(stage, round));
    }
  }
  const cpuOf = (stage: Stage): number => (cpuMs(stage.bot) - before.get(stage)) / rounds;
  return new Map(stages.map((stage) => [stage, { times: times.get(stage), cpuMs: cpuOf(stage) }]));
}
