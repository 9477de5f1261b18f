export const COLUMNS = 7;
export const ROWS = 6;

export type Side = 0 | 1;

/** Whose disc is in each cell, row by row from the bottom. */
export type Board = (Side | undefined)[];

export const other = (side: Side): Side => (side === 0 ? 1 : 0);

/** The cells of each of the 69 ways to have four in a row. */
export const LINES: number[][] = Array.from({ length: COLUMNS * ROWS }, (_, cell) => cell).flatMap((cell) => {
  const [row, column] = [Math.floor(cell / COLUMNS), cell % COLUMNS];
  const [fitsUp, fitsRight, fitsLeft] = [row + 3 < ROWS, column + 3 < COLUMNS, column >= 3];
  const steps = [
    fitsRight && 1,
    fitsUp && COLUMNS,
    fitsUp && fitsRight && COLUMNS + 1,
    fitsUp && fitsLeft && COLUMNS - 1,
  ];
  return steps.flatMap((step) => (step ? [[0, 1, 2, 3].map((index) => cell + index * step)] : []));
});

/** The cell that a disc would fall into. Undefined if the column is full. */
export function landing(board: Board, column: number): number | undefined {
  for (let cell = column; cell < COLUMNS * ROWS; cell += COLUMNS) if (board[cell] === undefined) return cell;
  return undefined;
}

/** `moves` are the cells that were filled, in order. */
export function boardOf(moves: number[], starter: Side): Board {
  const board: Board = Array(COLUMNS * ROWS).fill(undefined);
  for (const [index, cell] of moves.entries()) board[cell] = index % 2 === 0 ? starter : other(starter);
  return board;
}

export function winningCells(board: Board): number[] {
  return LINES.filter((line) => ([0, 1] as const).some((side) => line.every((cell) => board[cell] === side))).flat();
}

export const DISCS = ["🔴", "🟡"] as const;
const MARKED_DISCS = ["🟥", "🟨"] as const;
export const COLUMN_KEYS = ["1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣", "6️⃣", "7️⃣"];

/** Emoji all have one width, so the columns line up in any font. The `marked` discs are square. */
export function draw(board: Board, marked: number[]): string {
  const cells = board.map((side, cell) =>
    side === undefined ? "⚪️" : (marked.includes(cell) ? MARKED_DISCS : DISCS)[side],
  );
  const rows = Array.from({ length: ROWS }, (_, row) => cells.slice(row * COLUMNS, (row + 1) * COLUMNS));
  return [...rows.reverse(), COLUMN_KEYS].map((row) => row.join("")).join("\n");
}
