import fc from "fast-check";
import { expect, it } from "vitest";
import { numbersIn } from "../../../src/sdk/forms/typed-numbers.ts";
import { GUEST, OWNER, startBot } from "../../support/bot.ts";
import { formModule, MINUTE } from "./support.ts";

const FORM = formModule(`wizard("form", {
  steps: {
    name: step.text("name?", { schema: z.string().min(2) }),
    count: step.number("count?", { optional: true }),
    size: step.select("size?", ["S", "L"]),
    sure: step.confirm("sure?"),
  },
  done: (answers) => "done " + JSON.stringify(answers),
})`);

// What each input answers at each step. `undefined` is a skip, and an input that is not listed changes nothing.
const STEPS = Object.entries({
  name: { Ada: "Ada", "1,5": "1,5", yes: "yes" },
  count: { "1,5": 1.5, 2: 2, skip: undefined, "⏭️": undefined },
  size: { 2: "L", s: "S", "1️⃣": "S", "2️⃣": "L" },
  sure: { yes: true, "✅": true, "❌": false },
});
const TYPED = ["Ada", "1,5", "2", "s", "yes", "skip", "back", "cancel", ".go", ".other"];
const KEYS = ["1️⃣", "2️⃣", "✅", "❌", "⏭️", "↩️", "✖️"];

/** The model: a run is its answers so far, or undefined. Gives the next run, and what `done` says if it runs. */
function next(run, input) {
  if (input === ".go") return [[]];
  if (!run || [".other", "cancel", "✖️"].includes(input)) return [undefined];
  if (["back", "↩️"].includes(input)) return [run.slice(0, -1)];
  const [name, answers] = STEPS[run.length];
  const after = Object.hasOwn(answers, input) ? [...run, [name, answers[input]]] : run;
  return after.length < STEPS.length ? [after] : [undefined, `done ${JSON.stringify(Object.fromEntries(after))}`];
}

const user = fc.constantFrom(OWNER, GUEST);
const move = fc.oneof(
  { weight: 20, arbitrary: fc.record({ as: user, onward: fc.nat() }) },
  { weight: 14, arbitrary: fc.record({ as: user, input: fc.constantFrom(...TYPED, ...KEYS) }) },
  { weight: 4, arbitrary: fc.record({ as: user, stray: fc.constantFrom(...KEYS), at: fc.nat() }) },
  { weight: 1, arbitrary: fc.constantFrom("wait", "wait", "restart") },
);

it("follows a model through any moves of two users, stray taps, timeouts and restarts", async () => {
  const { bot, say, tap, last, shown, advance, answersTo } = await startBot(FORM);
  const [runs, cards, allCards] = [{}, {}, []];
  const seen = { done: 0, timedOut: 0 };

  async function play(move) {
    if (move === "restart") return bot.restart();
    if (move === "wait") {
      const open = [OWNER, GUEST].filter((as) => runs[as]);
      expect(await answersTo(() => advance(11 * MINUTE))).toEqual(open.map(() => "Time ran out. Please start again."));
      for (const as of open) runs[as] = undefined;
      seen.timedOut += open.length;
      return expect(bot.messages().flatMap(({ buttons }) => buttons)).toEqual([]);
    }
    const { as, stray, at, onward } = move;
    if (stray) {
      const others = allCards.filter((card) => card !== cards[as]);
      return others.length > 0 && expect(await tap(stray, { as, message: others[at % others.length] })).toEqual([]);
    }
    const fitting = runs[as] ? Object.keys(STEPS[runs[as].length][1]) : [".go"];
    const input = move.input ?? fitting[onward % fitting.length];
    const isKey = KEYS.includes(input);
    if (isKey && !cards[as]) return;
    const said = await (isKey ? tap(input, { as, message: cards[as] }) : say(input, { as }));
    if (input === ".go" || said.at(-1)?.startsWith("Step")) {
      cards[as] = last();
      allCards.push(cards[as]);
    }
    const [run, done] = next(runs[as], input);
    runs[as] = run;
    expect(said.filter((body) => body.startsWith("done"))).toEqual(done ? [done] : []);
    if (done) seen.done++;
  }

  await fc.assert(
    fc.asyncProperty(fc.array(move, { minLength: 20, maxLength: 40 }), async (moves) => {
      for (const move of ["wait", ...moves]) {
        await play(move);
        for (const as of [OWNER, GUEST].filter((as) => runs[as])) {
          const { length } = runs[as];
          expect(shown(cards[as].id).body).toContain(`Step ${length + 1} of 4\n${STEPS[length][0]}?`);
        }
      }
    }),
    { seed: 5, numRuns: 12, endOnFailure: true },
  );
  expect(seen.done).toBeGreaterThan(10);
  expect(seen.timedOut).toBeGreaterThan(5);
});

it("reads an amount in each notation", () => {
  const notations = fc.constantFrom(
    ["", "."],
    ["", ","],
    [" ", ","],
    ["\u202F", ","],
    ["'", "."],
    [".", ","],
    [",", "."],
  );
  fc.assert(
    fc.property(fc.integer(), notations, (cents, [group, point]) => {
      const text = (cents / 100)
        .toFixed(2)
        .replace(".", point)
        .replace(/\B(?=(\d{3})+\D)/g, group);
      expect(numbersIn(text)).toEqual([cents / 100]);
    }),
    { seed: 5 },
  );
  expect(["", ",", "1 2", "1,2,3", "0x10", "9".repeat(30)].flatMap(numbersIn)).toEqual([]);
  expect(["0,125", "1.250", "1,250", "− 3"].map(numbersIn)).toEqual([[0.125], [1.25], [1.25, 1250], [-3]]);
});
