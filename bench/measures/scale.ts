// The cost of an event is the built program's processor time, over all its threads, from the event to its answer.
// For each of five things, one bot has the full number and one has a tenth. After a warm-up they take turns at rounds
// of 100 events, one event at a time, and the result is the median of the rounds' ratios.
//
// Each event goes to another of the things, and its answer is checked: a command of that module, a command in that
// room, a press on that keyboard, a message in that dialog, a command encrypted with that key. Keyboards and dialogs are
// copies, made in the database, of one that the bot opened itself. Room keys all arrive over Olm from a real machine.
import { Rig } from "../scale/rig.ts";
import { DIMENSIONS, type Dimension } from "../scale/sizes.ts";
import { median } from "../support/figures.ts";
import type { Context, Row } from "../support/row.ts";

const EVENTS_PER_ROUND = 100;

async function costOf(rig: Rig, touch: () => Promise<void>): Promise<number> {
  const before = rig.cpuMs;
  for (let count = 0; count < EVENTS_PER_ROUND; count++) await touch();
  await rig.server.idle();
  return (rig.cpuMs - before) / EVENTS_PER_ROUND;
}

function compare({ id, label, large, options, fill }: Dimension, quick: boolean): Promise<Row> {
  const size = quick ? large / 10 : large;
  const [warmUp, rounds] = quick ? [2, 3] : [3, 7];
  const events = (warmUp + rounds) * EVENTS_PER_ROUND;
  return Rig.during(options(size / 10), (small) =>
    Rig.during(options(size), async (big) => {
      const [touchSmall, touchBig] = await Promise.all([fill(small, size / 10, events), fill(big, size, events)]);
      const all = [];
      for (let round = 0; round < warmUp + rounds; round++) {
        all.push({ smallMs: await costOf(small, touchSmall), bigMs: await costOf(big, touchBig) });
      }
      const data = all.slice(warmUp);
      const ratio = median(data.map(({ smallMs, bigMs }) => bigMs / smallMs));
      return {
        id: `scale-${id}`,
        label: `Cost of an event with ${size.toLocaleString("en")} ${label}, against a tenth as many`,
        target: "at most 1.2 ×",
        result: `${ratio.toFixed(2)} × (${median(data.map(({ bigMs }) => bigMs)).toFixed(2)} ms)`,
        met: ratio <= 1.2,
        data,
      };
    }),
  );
}

export async function measure({ quick, log }: Context): Promise<Row[]> {
  const rows: Row[] = [];
  for (const dimension of DIMENSIONS) {
    rows.push(await compare(dimension, quick));
    log(`${dimension.label}: ${rows.at(-1).result}`);
  }
  return rows;
}
