import { type Board, COLUMNS, LINES, landing, other, ROWS, type Side } from "./board.ts";

/** How many discs ahead each level looks. A limit on time would make a move depend on the machine's load. */
const DEPTHS = { easy: 2, normal: 5, hard: 8 };
export type Level = keyof typeof DEPTHS;

const CELLS = COLUMNS * ROWS;
// Central columns are most often the best, and trying the best first prunes the most.
const ORDER = [3, 2, 4, 1, 5, 0, 6];
const WIN = 1_000_000;
/** What a line that the other side has not blocked is worth, by its number of discs. */
const WORTH = [0, 1, 5, 25, WIN];
const LINES_THROUGH = Array.from({ length: CELLS }, (_, cell) =>
  LINES.flatMap((line, index) => (line.includes(cell) ? index : [])),
);

/** The best column for `side`, by negamax with alpha-beta pruning. Chance decides among equals. */
export function chooseColumn(board: Board, side: Side, level: Level, random = Math.random): number {
  const tops = Array.from({ length: COLUMNS }, (_, column) => landing(board, column) ?? CELLS);
  const countsOf = (owner: Side) => LINES.map((line) => line.filter((cell) => board[cell] === owner).length);

  /** What dropping a disc gains for its side from here on. `own` and `rival` count each line's discs. */
  function worthOf(column: number, own: number[], rival: number[], depth: number, alpha: number, beta: number): number {
    const lines = LINES_THROUGH[tops[column] as number] as number[];
    let gain = 0;
    for (let at = 0; at < lines.length; at++) {
      const mine = own[lines[at] as number] as number;
      const theirs = rival[lines[at] as number] as number;
      if (theirs === 0) gain += (WORTH[mine + 1] as number) - (WORTH[mine] as number);
      else if (mine === 0) gain += WORTH[theirs] as number;
    }
    // A sooner win is worth more, so the bot neither dawdles nor gives up early.
    if (gain > WIN / 2) return WIN * depth;
    if (depth === 1) return gain;

    (tops[column] as number) += COLUMNS;
    for (let at = 0; at < lines.length; at++) (own[lines[at] as number] as number)++;
    let answer = Number.NEGATIVE_INFINITY;
    for (let at = 0; at < COLUMNS && answer < gain - alpha; at++) {
      const next = ORDER[at] as number;
      if ((tops[next] as number) < CELLS)
        answer = Math.max(answer, worthOf(next, rival, own, depth - 1, Math.max(answer, gain - beta), gain - alpha));
    }
    for (let at = 0; at < lines.length; at++) (own[lines[at] as number] as number)--;
    (tops[column] as number) -= COLUMNS;
    return Number.isFinite(answer) ? gain - answer : gain;
  }

  const [own, rival] = [countsOf(side), countsOf(other(side))];
  // Moves that are nearly as good count as equal, or one winning game could be played over and over.
  const slack = level === "easy" ? 12 : 2;
  let best = Number.NEGATIVE_INFINITY;
  const rated = ORDER.filter((column) => landing(board, column) !== undefined).map((column) => {
    const worth = worthOf(column, own, rival, DEPTHS[level], best - slack - 1, Number.POSITIVE_INFINITY);
    best = Math.max(best, worth);
    return { column, worth };
  });
  const good = rated.filter(({ worth }) => worth >= best - slack);
  return good[Math.floor(random() * good.length)]?.column ?? 0;
}
