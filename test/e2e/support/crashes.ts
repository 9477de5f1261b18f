import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect } from "vitest";
import { answers, expectTotal, numbers, waitForAnswers } from "./tally.ts";

const KILLS = 20;
const EACH = 200;

/**
 * 200 commands, 200 presses and 200 dialog steps, in three rooms, while the bot is killed 20 times.
 * Each life of the bot starts with fresh work of every kind, and is ended at a seeded moment in the midst of it.
 */
export async function expectExactlyOnce(bot, [commands, presses, steps]) {
  const pads = [];
  for (let pad = 0; pad < EACH / 20; pad++) pads.push((await presses.ask(".pad")).event_id);
  await steps.ask(".walk");

  const moments = fc.sample(fc.noBias(fc.integer({ min: 0, max: 400 })), { seed: 9, numRuns: KILLS });
  for (const [life, moment] of moments.entries()) {
    const sending = (async () => {
      for (let n = (life * EACH) / KILLS; n < ((life + 1) * EACH) / KILLS; n++) {
        await Promise.all([
          commands.user.say(commands.roomId, ".count"),
          presses.user.react(presses.roomId, pads[n % pads.length], `k${Math.floor(n / pads.length)}`),
          steps.user.say(steps.roomId, "on"),
        ]);
      }
    })();
    await sleep(moment);
    await bot.kill();
    await Promise.all([sending, bot.start()]);
  }

  await waitForAnswers(commands, "command", EACH);
  await waitForAnswers(presses, "press", EACH);
  await waitForAnswers(steps, "step", EACH);
  await expectTotal(commands, "commands", EACH);
  await expectTotal(presses, "presses", EACH);
  await expectTotal(steps, "steps", EACH);
  expect(answers(commands, "command")).toEqual(numbers(EACH).map((n) => `command ${n}`));
  expect(answers(presses, "press")).toEqual(
    numbers(EACH).map((n) => `press ${n} of this pad ${Math.ceil(n / pads.length)}`),
  );
  expect(answers(steps, "step")).toEqual(numbers(EACH).map((n) => `step ${n} ${n} ${n % 2 ? "odd" : "even"}`));
}
