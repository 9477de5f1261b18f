import { type Logger as PinoLogger, pino } from "pino";
import type { Secrets } from "./secrets.ts";

export type Logger = PinoLogger;

/** A logger that writes JSON lines, or readable ones on a terminal, with every known secret masked. */
export async function createLogger(level: string, secrets: Secrets, fd: 1 | 2 = 1): Promise<Logger> {
  const readable = fd === 2 || process.stdout.isTTY;
  const destination = readable
    ? (await import("pino-pretty")).default({ destination: fd, sync: true, ignore: "pid,hostname" })
    : pino.destination({ fd, sync: true });
  // A log that cannot be written, on a full disk or a closed pipe, must not stop the bot.
  destination.on("error", () => {});
  return pino({ level, hooks: { streamWrite: (line) => secrets.mask(line) } }, destination);
}
