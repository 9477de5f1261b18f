import { type DestinationStream, type Logger as PinoLogger, pino } from "pino";
import * as z from "zod";
import type { Secrets } from "./secrets.ts";

export type Logger = PinoLogger;

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogLine extends Pick<LogRecord, "roomId" | "reference"> {
  id: number;
  at: number;
  level: LogLevel;
  module: string;
  text: string;
}

const LINES_KEPT = 1000;
const LONGEST_LINE = 2000;

/** A logger that writes JSON lines, or readable ones on a terminal, with every known secret masked. */
export async function createLogger(level: string, secrets: Secrets, fd: 1 | 2 = 1, account?: string): Promise<Logger> {
  const readable = fd === 2 || process.stdout.isTTY;
  const destination = readable
    ? (await import("pino-pretty")).default({ destination: fd, sync: true, ignore: "pid,hostname" })
    : pino.destination({ fd, sync: true });
  // A log that cannot be written, on a full disk or a closed pipe, must not stop the bot.
  destination.on("error", () => {});
  const log = pino({ level, hooks: { streamWrite: (line) => secrets.mask(line) } }, destination);
  if (account !== undefined) log.setBindings({ account });
  // Start keeping lines now: errors while connecting are logged before there is a bot that would ask for the tail.
  tailOf(log, secrets);
  return log;
}

const optionalText = z.string().optional().catch(undefined);
const recordSchema = z.object({
  msg: optionalText,
  module: optionalText,
  roomId: optionalText,
  reference: optionalText,
  err: z.object({ message: z.string() }).optional().catch(undefined),
});
type LogRecord = Partial<z.output<typeof recordSchema>>;

/** The latest lines of a log. */
class LogTail {
  readonly #lines: LogLine[] = [];
  #follower: ((line: LogLine) => void) | undefined;
  #followed = 0;
  #last = 0;

  constructor(public secrets: Secrets) {}

  /** Oldest first. They are masked again, since a value may have become a secret after it was logged. */
  read(isWanted: (line: LogLine) => boolean, count: number): LogLine[] {
    const lines = this.#lines.filter(isWanted).slice(-count);
    return lines.map((line) => ({ ...line, text: this.secrets.mask(line.text) }));
  }

  get cursor(): number {
    return this.#last;
  }

  /**
   * Calls `follower` with each kept line that no earlier follower received, and then with each new line, until the
   * returned function is called.
   */
  follow(follower: (line: LogLine) => void): () => void {
    for (const line of this.read(({ id }) => id > this.#followed, LINES_KEPT)) follower(line);
    this.#follower = follower;
    return () => {
      this.#follower = undefined;
      this.#followed = this.#last;
    };
  }

  add(level: LogLevel, json: string): void {
    const { msg, err, module = "Keymoji", roomId, reference } = parseRecord(json);
    const whole = [...new Set([msg, err?.message])].filter(Boolean).join(": ");
    // A slice would keep the whole of a long text in memory; the buffer makes a copy.
    const text = Buffer.from(this.secrets.mask(whole).slice(0, LONGEST_LINE)).toString();
    const line = { id: ++this.#last, at: Date.now(), level, module, text, roomId, reference };
    if (this.#lines.push(line) > LINES_KEPT) this.#lines.shift();
    this.#follower?.(line);
  }
}

// A line may not be valid JSON: masking a secret that contains quotes or other JSON punctuation can break it.
function parseRecord(json: string): LogRecord {
  try {
    return recordSchema.parse(JSON.parse(json));
  } catch {
    return { msg: json };
  }
}

const tails = new WeakMap<Logger, LogTail>();

/**
 * The logger's recent lines. Recording starts at the first call, and covers `info` and above even if the logger's level
 * is higher.
 */
export function tailOf(log: Logger, secrets: Secrets): LogTail {
  const tail = tails.get(log) ?? new LogTail(secrets);
  if (!tails.has(log)) tee(log, tail);
  tails.set(log, tail);
  tail.secrets = secrets;
  return tail;
}

// Copies the logger's lines to the tail. Parts that were built before the bot already hold this logger object, so its
// stream is replaced in place; a wrapper would miss their lines.
function tee(log: Logger, tail: LogTail): void {
  const { streamSym, needsMetadataGsym } = pino.symbols;
  const destination = Reflect.get(log, streamSym) as DestinationStream;
  const threshold = log.levelVal;
  if (!log.isLevelEnabled("info")) log.level = "info";
  const stream = {
    [needsMetadataGsym]: true,
    lastLevel: 0,
    lastLogger: log,
    write(json: string): void {
      const { lastLevel, lastLogger } = stream;
      // A child logger may have a level of its own, so its lines are not filtered by the parent's.
      if (lastLevel >= threshold || lastLogger !== log) destination.write(json);
      tail.add(LOG_LEVELS.findLast((name) => (log.levels.values[name] ?? 0) <= lastLevel) ?? "debug", json);
    },
  };
  Reflect.set(log, streamSym, stream);
}
