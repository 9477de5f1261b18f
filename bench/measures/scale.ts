// The cost of an event is the built program's processor time, over all its threads, from the event to its answer.
// For each of five things, one bot has the full number and one has a tenth. After a warm-up they take turns at rounds
// of 100 events, one event at a time, and the result is the median of the rounds' ratios.
//
// Each event goes to another of the things, and its answer is checked: a command of that module, a command in that
// room, a press on that keyboard, a message in that dialog, a command encrypted with that key. Keyboards and dialogs are
// copies, made in the database, of one that the bot opened itself. Room keys all arrive over Olm from a real machine.
import { compareCosts, eventsNeeded } from "../scale/event-cost.ts";
import { Rig } from "../scale/rig.ts";
import { DIMENSIONS, type Dimension } from "../scale/sizes.ts";
import type { Context, Row } from "../support/row.ts";

function compare({ id, label: things, large, options, fill }: Dimension, quick: boolean): Promise<Row> {
  const size = quick ? large / 10 : large;
  const events = eventsNeeded(quick);
  return Rig.during(options(size / 10), (small) =>
    Rig.during(options(size), async (big) => {
      const [touchSmall, touchBig] = await Promise.all([fill(small, size / 10, events), fill(big, size, events)]);
      const label = `Cost of an event with ${size.toLocaleString("en")} ${things}, against a tenth as many`;
      return { id: `scale-${id}`, label, ...(await compareCosts([small, touchSmall], [big, touchBig], quick)) };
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
