import type { LogLine } from "../../../../sdk/operations/status.ts";

export const MOST_LINES = 500;

export interface Tail {
  lines: LogLine[];
  cursor: number;
}

/** The latest lines, once an answer has come. A cursor that goes back means that the bot has restarted. */
export function extended(tail: Tail, answer: Tail): Tail {
  const kept = answer.cursor < tail.cursor ? [] : tail.lines;
  return { lines: [...kept, ...answer.lines].slice(-MOST_LINES), cursor: answer.cursor };
}
