import * as z from "zod";
import type { GuestMessage } from "../sdk/protocol.ts";
import { MOST_CLOCK_NUMBERS } from "../sdk/run-clock.ts";

const clipped = (length: number) => z.string().transform((text) => text.slice(0, length));

const outcome = z.discriminatedUnion("status", [
  z.object({ status: z.literal("done"), value: z.unknown().optional() }),
  z.object({ status: z.literal("usage"), message: clipped(2000) }),
  z.object({ status: z.literal("unconfigured"), key: clipped(200) }),
  z.object({ status: z.literal("error"), message: clipped(2000), stack: clipped(8000) }),
]);

const guestMessage = z.compile(
  z.discriminatedUnion("type", [
    z.object({
      type: z.literal("call"),
      run: z.int(),
      call: z.int().optional(),
      method: z.string(),
      args: z.unknown().optional(),
      clock: z.array(z.number()).max(MOST_CLOCK_NUMBERS).optional(),
      settings: z
        .array(z.object({ position: z.int(), key: z.string(), value: z.unknown().optional() }))
        .max(100_000)
        .optional(),
    }),
    z.object({ type: z.literal("outcome"), run: z.int(), outcome }),
  ]),
);

/** Undefined for anything that the SDK would not have sent. */
export function parseGuestMessage(text: string): GuestMessage | undefined {
  try {
    return guestMessage.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}

// Roughly what an object, a list, a field and an entry take, in QuickJS as in V8.
const WEIGHTS = new Uint8Array(128);
for (const [mark, weight] of Object.entries({ "{": 48, "[": 48, ":": 16, ",": 8 }))
  WEIGHTS[mark.charCodeAt(0)] = weight;
const [QUOTE, BACKSLASH] = [0x22, 0x5c];

/** What a message takes once it is parsed. A short text can stand for millions of objects, and seconds of work. */
export function weightOf(json: string): number {
  let bytes = json.length;
  for (let at = 0, isInString = false; at < json.length; at++) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) isInString = !isInString;
    else if (!isInString) bytes += WEIGHTS[code] ?? 0;
    else if (code === BACKSLASH) at++;
  }
  return bytes;
}
