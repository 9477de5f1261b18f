import fc from "fast-check";
import { expect, test } from "vitest";
import { roll } from "../../repository/dice/notation.ts";
import { startShipped, testReadme } from "./readme.ts";

testReadme("dice");

const facesIn = (working) =>
  [...working.matchAll(/(\()?(-?\d+)/g)].map(([, dropped, face]) => ({ dropped: !!dropped, face: +face }));

test("the total is that of the dice which are shown as kept", () => {
  const rule = fc.constantFrom("kh", "kl", "dh", "dl");
  const property = fc.property(
    fc.integer({ min: 2, max: 20 }),
    fc.integer({ min: 1, max: 100 }),
    rule,
    fc.nat(22),
    (count, sides, how, many) => {
      const { total, working } = roll(`${count}D${sides}${how}${many}`);
      const dice = facesIn(working);
      const falling = dice.map(({ face }) => face).sort((a, b) => b - a);
      const order = how === "kh" || how === "dl" ? falling : falling.reverse();
      const kept = order.slice(0, how[0] === "k" ? many : Math.max(0, count - many));
      expect(dice).toHaveLength(count);
      expect(dice.every(({ face }) => face >= 1 && face <= sides)).toBe(true);
      expect(dice.filter(({ dropped }) => !dropped)).toHaveLength(kept.length);
      expect(total).toBe(kept.reduce((sum, face) => sum + face, 0));
    },
  );
  fc.assert(property, { seed: 1 });
});

test.each([
  ["(3d1+2)*4", 20],
  ["2d1 x 3", 6],
  ["-d1 + 2^3", 7],
  ["max(d1, 5) + floor(7/2d1)", 8],
  ["round(2.6) / 9", 0.33],
])("%s comes to %d", (notation, total) => expect(roll(notation).total).toBe(total));

test("what is no roll is refused with its reason, and a room has its own usual roll", async () => {
  const bot = await startShipped("dice");
  for (const notation of ["tea", "2d0", "d6 d6", "constructor(1)", "'a'", "(d6"])
    expect((await bot.send(`.roll ${notation}`))[0], notation).toContain("no roll that I know");
  for (const notation of ["1001d6", "d1!", "d9999999"])
    expect((await bot.send(`.roll ${notation}`))[0], notation).toContain("up to 1000 dice");
  expect((await bot.send(".roll d6/0"))[0]).toContain("does not come to a number");
  await bot.configure("Dice", { usual: "2d1+1", button: false }, { room: bot.room });
  expect((await bot.send(".roll 2 d1 + 3 for initiative"))[0]).toContain("= 5 for initiative");
  await bot.send(".roll # <b>luck</b>");
  expect(bot.last).toMatchObject({ text: expect.stringMatching(/\[1 1\]\+1 = 3 for <b>luck<\/b>$/), buttons: [] });
});
