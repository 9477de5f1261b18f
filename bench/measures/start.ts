// Wall time from spawning the built program to its `ready` line, with encryption on, against a replaying homeserver.
// One bot has only the built-in modules, and one has 50 small modules more, half of them with zod. Both have run before,
// so their builds are cached. They start in turn, and the medians are compared. The 50 have no load hooks, so each is
// instantiated at its first command; the time of that first answer is given beside the result.
import { smallModules } from "../scale/modules.ts";
import { Rig } from "../scale/rig.ts";
import { median } from "../support/figures.ts";
import type { Context, Row } from "../support/row.ts";

async function timed(work: () => Promise<void>): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

export function measure({ quick }: Context): Promise<Row[]> {
  return Rig.during({}, (bare) =>
    Rig.during({ modules: smallModules(50) }, async (full) => {
      const data = { bareMs: [], fullMs: [], firstAnswerMs: [] };
      await Promise.all([bare.bot.stop(), full.bot.stop()]);
      for (let round = 0; round < (quick ? 3 : 7); round++) {
        data.bareMs.push(await timed(() => bare.bot.start()));
        await bare.bot.stop();
        data.fullMs.push(await timed(() => full.bot.start()));
        data.firstAnswerMs.push(await timed(() => full.ask(".m49 word", "word")));
        await full.bot.stop();
      }
      const [bareMs, fullMs, firstMs] = Object.values(data).map((times) => Math.round(median(times)));
      const ratio = fullMs / bareMs;
      return [
        {
          id: "start",
          label: "Warm start to `ready` with 50 modules",
          target: "at most 1.5 × that with the built-in ones alone",
          result: `${ratio.toFixed(2)} × (${fullMs} ms against ${bareMs} ms; the first answer then takes ${firstMs} ms)`,
          met: ratio <= 1.5,
          data,
        },
      ];
    }),
  );
}
