import { median } from "../support/figures.ts";
import type { Row } from "../support/row.ts";
import type { Rig } from "./rig.ts";

const EVENTS_PER_ROUND = 100;

/** A bot, and a function that sends it one event and awaits the answer. */
type Subject = [rig: Rig, touch: () => Promise<void>];

const roundsOf = (quick: boolean): [warmUp: number, counted: number] => (quick ? [2, 3] : [3, 7]);

/** How many events `compareCosts` sends to each bot. */
export const eventsNeeded = (quick: boolean): number => EVENTS_PER_ROUND * roundsOf(quick).reduce((a, b) => a + b);

async function costOf([rig, touch]: Subject): Promise<number> {
  const before = rig.cpuMs;
  for (let count = 0; count < EVENTS_PER_ROUND; count++) await touch();
  await Promise.all(rig.accounts.map(({ server }) => server.idle()));
  return (rig.cpuMs - before) / EVENTS_PER_ROUND;
}

/** The two take turns at rounds of events, and the result is the median of the rounds' ratios of CPU time. */
export async function compareCosts(small: Subject, big: Subject, quick: boolean): Promise<Omit<Row, "id" | "label">> {
  const [warmUp, counted] = roundsOf(quick);
  const all = [];
  for (let round = 0; round < warmUp + counted; round++)
    all.push({ smallMs: await costOf(small), bigMs: await costOf(big) });
  const data = all.slice(warmUp);
  const ratio = median(data.map(({ smallMs, bigMs }) => bigMs / smallMs));
  const result = `${ratio.toFixed(2)} × (${median(data.map(({ bigMs }) => bigMs)).toFixed(2)} ms)`;
  return { target: "at most 1.2 ×", result, met: ratio <= 1.2, data };
}
