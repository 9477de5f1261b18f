import fc from "fast-check";
import { expect, test } from "vitest";
import { boardOf, COLUMN_KEYS, LINES, landing, other, winningCells } from "../../repository/connect4/board.ts";
import { chooseColumn } from "../../repository/connect4/opponent.ts";
import { GUEST, OWNER } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

testReadme("connect4");

const ANN = "@ann:test";
const openColumns = (board) => [0, 1, 2, 3, 4, 5, 6].filter((column) => landing(board, column) !== undefined);
const after = (board, column, side) => board.with(landing(board, column), side);
const winsAt = (board, side) =>
  openColumns(board).filter((column) => winningCells(after(board, column, side)).length > 0);

test("the lines are the 69 straight runs of four", () => {
  expect(new Set(LINES.map(String)).size).toBe(69);
  for (const line of LINES) {
    const steps = line.slice(1).map((cell, at) => `${(cell % 7) - (line[at] % 7)} ${cell - line[at]}`);
    expect(["1 1", "0 7", "1 8", "-1 6"].some((step) => steps.every((each) => each === step))).toBe(true);
    expect(line[3]).toBeLessThan(42);
  }
});

test("the bot moves legally, takes a win, and allows none that it could prevent", () => {
  const columns = fc.array(fc.nat(6), { maxLength: 80, size: "max" });
  const property = fc.property(columns, fc.constantFrom("easy", "normal"), fc.nat(99), (tried, level, chance) => {
    let [board, side] = [boardOf([], 0), 0];
    for (const column of tried) {
      const open = openColumns(board);
      if (open.length > 1 && open.includes(column) && !winsAt(board, side).includes(column))
        [board, side] = [after(board, column, side), other(side)];
    }
    const wins = winsAt(board, side);
    const safe = openColumns(board).filter((column) => winsAt(after(board, column, side), other(side)).length === 0);
    const right = [wins, safe, openColumns(board)].find((list) => list.length > 0);
    expect(right).toContain(chooseColumn(board, side, level, () => chance / 100));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test.each([
  ["normal", "easy"],
  ["hard", "normal"],
])("%s wins most games against %s", (...levels) => {
  const chances = fc.sample(fc.nat(99), { seed: 1, numRuns: 500, unbiased: true });
  const wins = [0, 0];
  for (let game = 0; game < 10; game++) {
    let board = boardOf([], 0);
    for (let side = game % 2; openColumns(board).length > 0 && winningCells(board).length === 0; side = other(side)) {
      const column = chooseColumn(board, side, levels[side], () => chances.pop() / 100);
      board = after(board, column, side);
      if (winningCells(board).length > 0) wins[side]++;
    }
  }
  expect(wins[0]).toBeGreaterThan(5);
});

test("two users take turns, win, draw and give up, and the room keeps their scores", async () => {
  const bot = await startShipped("connect4");
  const drop = (column, as) => bot.press(COLUMN_KEYS[column - 1], { as });
  const play = async (columns, players) => {
    for (const [at, column] of [...columns].entries()) await drop(column, players[at % 2]);
  };
  expect(await bot.send(".c4 scores")).toEqual(["No game has been finished here."]);
  expect((await bot.send(".c4 ann"))[0]).toContain("Mention a user");
  expect((await bot.send(`.c4 ${OWNER}`))[0]).toContain("against yourself");

  await bot.send(".c4 open");
  expect((await drop(1, OWNER))[0]).toContain("not your turn");
  await play("111111", [ANN, OWNER]);
  expect((await drop(1, ANN))[0]).toContain("Column 1 is full");
  expect(await drop(2, GUEST)).toEqual([]);
  await bot.restart();
  await play("22334", [ANN, OWNER]);
  expect(bot.last.text).toMatch(/0 : 1.*🟨🟨🟨🟨⚪️⚪️⚪️\n.*ann\S* wins!/s);
  expect(await drop(5, OWNER)).toEqual([]);

  await bot.press("🔁");
  expect(bot.last.buttons).toEqual(COLUMN_KEYS);
  await play("454263574453224646335565212271667113713717", [OWNER, ANN]);
  expect(bot.last.text).toContain("A draw");
  await bot.press("🔁");
  await play("44", [ANN, OWNER]);
  expect((await bot.press("🏳️"))[0]).toMatch(/0 : 2.*gave up/s);

  expect(await bot.send(".c4 reset", { as: GUEST })).toEqual([]);
  expect((await bot.send(".c4 scores"))[0]).toMatch(
    /1\. .*ann.*: 2 won, 1 drawn, 0 lost\n2\. .*: 0 won, 1 drawn, 2 lost/,
  );
  expect((await bot.send(".c4 scores", { room: await bot.createRoom() }))[0]).toContain("No game");
  await bot.send(".c4 reset");
  expect((await bot.send(".c4 scores"))[0]).toContain("No game");

  await bot.send(`.c4 ${ANN}`);
  expect(bot.last.content["m.mentions"]).toEqual({ user_ids: [ANN] });

  const discs = () =>
    bot.last.text
      .split("\n")
      .slice(1, 7)
      .join("")
      .match(/🔴|🟡|🟥|🟨/gu).length;
  await bot.send(".c4 hard", { as: GUEST });
  expect(await drop(4, OWNER)).toEqual([]);
  expect(await bot.send("4", { as: GUEST })).toHaveLength(1);
  expect(discs()).toBe(2);
  await bot.press("🏳️", { as: GUEST });
  await bot.press("🔁", { as: GUEST });
  expect(discs()).toBe(1);
  expect((await bot.send(".c4 scores"))[0]).toContain("1. Hard bot: 1 won");
});
