import { messageOf, PlainError } from "../base/errors.ts";
import { differences, masked, type Outcome } from "./outcome.ts";
import { type Interruption, Rehearsal, type Stage } from "./rehearsal.ts";
import { startDriver } from "./start.ts";
import type { CrashReport, Scenario, TestBotOptions } from "./types.ts";

const MOST_LINES = 20;

/**
 * Runs a scenario, and then runs it again for each step that the bot took, killing and restarting the bot after that
 * step. Rejects, naming the step, if the scenario fails or ends with other messages or data than with no crash.
 */
export function checkCrashes(options: TestBotOptions, scenario: Scenario): Promise<CrashReport> {
  return checkInterruptions(options, scenario, () => ({ how: "kill", downtimeMs: 0 }));
}

/** @internal */
export async function checkInterruptions(
  options: TestBotOptions,
  scenario: Scenario,
  choose: (step: number) => Omit<Interruption, "afterStep">,
): Promise<CrashReport> {
  const stage: Stage = { frozenAt: Date.now(), pictures: new Map() };
  const play = async (rehearsal: Rehearsal): Promise<Outcome> => {
    const bot = await startDriver(options, rehearsal);
    try {
      const returned = await scenario(bot);
      return [...(await bot.outcome()), masked(`returned ${JSON.stringify(returned)}`)];
    } finally {
      await bot.close();
    }
  };
  const expected = await play(new Rehearsal(stage));
  const unsteady = "The scenario ends differently from one run to the next even with no crash, so it cannot be checked";
  requireSame(expected, await play(new Rehearsal(stage)), unsteady);
  // How many steps a run has can vary a little, so they go on until the crash is no longer reached.
  for (let step = 1; ; step++) {
    const rehearsal = new Rehearsal(stage, { ...choose(step), afterStep: step });
    const actual = await play(rehearsal).catch((cause: unknown) => {
      throw new Error(`With a crash after step ${step}, the scenario failed: ${messageOf(cause)}`, { cause });
    });
    requireSame(expected, actual, `With a crash after step ${step}, the scenario ended differently`);
    if (rehearsal.steps < step) return { crashes: step - 1 };
  }
}

function requireSame(expected: Outcome, actual: Outcome, complaint: string): void {
  const lines = differences(expected, actual).slice(0, MOST_LINES);
  if (lines.length > 0) throw new PlainError(`${complaint}:\n${lines.join("\n")}`);
}
