import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkInterruptions } from "../../src/testing/crashes.ts";
import { GUEST, OWNER } from "../../src/testing/index.ts";
import { ACT_NAMES, changesIn, pausesIn, programs, sourceOf } from "./programs.ts";

// For a longer search: SIMULATION_SEED=7 SIMULATION_RUNS=50 npx vitest run test/jobs/simulation
const { SIMULATION_SEED = 1, SIMULATION_RUNS = 4 } = process.env;
const sample = fc.sample(programs, { seed: Number(SIMULATION_SEED), numRuns: Number(SIMULATION_RUNS) });
// Whatever the seed leaves out is in this one.
const unused = ACT_NAMES.filter((name) => !JSON.stringify(sample).includes(`"${name}"`));
const all = [...sample, { command: unused, callback: ["ask"] }];

/** A web service. Returns how often each address has been posted to. */
function serveWeb(bot) {
  const posts = {};
  let reads = 0;
  bot.stub("GET https://web.example/*", async () => {
    for (let turns = (++reads * 7) % 5; turns > 0; turns--) await nextTurn();
    return { body: `reading ${reads}` };
  });
  bot.stub("POST https://web.example/*", ({ url }) => {
    posts[url] = (posts[url] ?? 0) + 1;
    if (url.includes("failing-once") && posts[url] === 1) throw new Error("connection reset");
    return { body: `post ${posts[url]}` };
  });
  return () => Object.entries(posts).sort();
}

/** Lets time pass, and answers each question that is open, until the users' handlers can all have ended. */
async function carryOn(bot, users, pauses, answered) {
  for (let round = 0; round < pauses * users.length; round++) {
    await bot.advance(3);
    for (const as of users) {
      const questions = bot.messages.filter(({ text }) => text.startsWith(as[1]) && text.endsWith("?"));
      const open = questions.find(({ text }) => !answered.includes(text));
      if (!open) continue;
      answered.push(open.text);
      await bot.send(`re ${open.text}`, { as });
    }
  }
}

test.each(all.map((program) => [JSON.stringify(program), program]))(
  "a generated module ends the same wherever it is stopped: %s",
  { timeout: 600_000 },
  async (_, program) => {
    let meanwhile: (() => void) | undefined;
    const scenario = async (bot) => {
      const posts = serveWeb(bot);
      const answered = [];
      await bot.send(".go");
      await carryOn(bot, [OWNER], pausesIn(program.command), answered);
      // The second user presses while the bot is down, if it is stopped in the first one's press, and else after it.
      let second: Promise<unknown> | undefined;
      meanwhile = () => {
        second ??= bot.press("🔘", { as: GUEST });
      };
      await bot.press("🔘");
      meanwhile();
      meanwhile = undefined;
      await second;
      await carryOn(bot, [OWNER, GUEST], pausesIn(program.callback), answered);
      const changes = 2 * changesIn(program);
      expect(await bot.press("📋")).toEqual([`${changes} changes, ${changes} keys`]);
      const texts = bot.messages.map(({ text }) => text);
      expect(texts.filter((text) => text.startsWith("done"))).toHaveLength(3);
      expect(texts.join()).not.toContain("CHANGED");
      return posts();
    };
    const choose = (step) => ({
      how: step % 4 === 0 ? "stop" : "kill",
      downtimeMs: 250,
      meanwhile: () => meanwhile?.(),
    });
    const { crashes } = await checkInterruptions({ sources: { "generated.ts": sourceOf(program) } }, scenario, choose);
    expect(crashes).toBeGreaterThan(20);
  },
);
