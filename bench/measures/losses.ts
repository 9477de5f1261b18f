import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { type Server, startSynapse } from "../../test/e2e/support/synapse.ts";
import { CHECKOUT } from "../support/builds.ts";
import { type Entrant, MAUBOT } from "../support/contenders.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";
import { SynapseStage } from "../support/synapse-stage.ts";

// Synapse's default: so many writes at once, and then one in this time.
const [BURST, REFILL_MS] = [10, 5000];
const QUIET_MS = REFILL_MS + 3000;
const COMMANDS_PER_LIFE = 10;

interface Trial {
  id: string;
  label: string;
  throttled?: boolean;
  /** `ask` sends that many commands, one after another, and waits for no answer. */
  run(stage: SynapseStage, ask: (count: number) => Promise<void>): Promise<void>;
}

interface Tally {
  asked: number;
  lost: number;
  doubled: number;
}

function trials(quick: boolean): Trial[] {
  const [burst, missed, kills] = quick ? [11, 60, 2] : [15, 120, 10];
  return [
    { id: "rate-limit", label: "the default rate limit", throttled: true, run: (_, ask) => ask(burst) },
    {
      id: "downtime",
      label: "downtime",
      async run({ bot }, ask) {
        await bot.stop();
        await ask(missed);
        bot.spawn();
      },
    },
    {
      id: "kill",
      label: `${kills} × \`kill -9\``,
      async run(stage, ask) {
        for (const moment of fc.sample(fc.noBias(fc.integer({ min: 0, max: 300 })), { seed: 9, numRuns: kills })) {
          await Promise.all([ask(COMMANDS_PER_LIFE), sleep(moment).then(() => stage.bot.kill())]);
          await stage.start();
        }
      },
    },
  ];
}

/** Counts the answers that never come, and those that come twice. */
export function measure({ quick, log }: Context): Promise<Row[]> {
  return scoped(async (keep) => {
    const server = keep(await startSynapse({ inMemory: true }));
    async function rowOf(trial: Trial): Promise<Row> {
      log(trial.label);
      const [ours, theirs] = await Promise.all([count(CHECKOUT, server, trial), count(MAUBOT, server, trial)]);
      return {
        id: `lost-${trial.id}`,
        label: `Answers lost to ${trial.label}`,
        target: "0",
        result: `**${ours.lost}** of ${ours.asked}, and ${ours.doubled} doubled (maubot ${theirs.lost}, and ${theirs.doubled} doubled)`,
        met: ours.lost + ours.doubled === 0,
        data: { Keymoji: ours, maubot: theirs },
      };
    }
    const [limit, downtime, kill] = trials(quick);
    // The first trial is nearly all waiting, so the second runs meanwhile.
    return [...(await Promise.all([rowOf(limit), rowOf(downtime)])), await rowOf(kill)];
  });
}

function count(entrant: Entrant, server: Server, { throttled, run }: Trial): Promise<Tally> {
  return scoped(async (keep) => {
    const stage = keep(await SynapseStage.prepare(entrant, server, { throttled }));
    const { user, roomId } = stage;
    await stage.start();
    // Joining and starting have spent some of the budget, and each contender is to begin with all of it.
    const spent = user.events.filter(({ sender }) => sender !== user.id).length;
    if (throttled) await sleep(Math.min(spent, BURST) * REFILL_MS);
    let asked = 0;
    await run(stage, async (commands) => {
      for (let n = 0; n < commands; n++) await user.say(roomId, `!echo counted ${++asked}`);
    });
    const answers = (): string[] =>
      user.events.map((e) => e.content.body).filter((body) => body?.startsWith("counted "));
    for (let seen = -1; seen !== answers().length; ) {
      seen = answers().length;
      const hasNews = (): boolean => answers().length > seen;
      await user.waitFor(hasNews, { timeoutMs: QUIET_MS }).catch((error: Error) => {
        if (!error.message.includes("saw no event")) throw error;
      });
    }
    const answered = new Set(answers()).size;
    return { asked, lost: asked - answered, doubled: answers().length - answered };
  });
}
