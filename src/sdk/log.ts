import { describeValue } from "./errors.ts";
import { call } from "./host.ts";

type Write = (...values: unknown[]) => void;

/** Writes to the bot's log. `warn` and `error` also reach the log room. */
export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
}

const LONGEST_LINE = 8000;

function writer(level: keyof Log): Write {
  return (...values) =>
    void call("log", { level, message: values.map(describeValue).join(" ").slice(0, LONGEST_LINE) });
}

export const log: Log = { debug: writer("debug"), info: writer("info"), warn: writer("warn"), error: writer("error") };
