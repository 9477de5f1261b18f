import * as z from "zod";
import type { RoomEvent } from "../homeserver.ts";
import { jsonObject } from "./answers.ts";

/** An event as it came from the server, with what is needed to tell a join from a change of name. */
export interface Received {
  event: RoomEvent;
  previousMembership: string | undefined;
  /** Whether the homeserver said how old it is. */
  hasAge: boolean;
}

// An odd optional field is no reason to lose the event.
const lenient = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> => schema.optional().catch(undefined).optional();

const clientEvent = z.compile(
  z.object({
    event_id: z.string().min(1),
    type: z.string(),
    sender: z.string().startsWith("@"),
    content: jsonObject,
    origin_server_ts: z.number(),
    state_key: z.string().optional(),
    redacts: lenient(z.string()),
    unsigned: lenient(
      z.object({
        age: lenient(z.number()),
        transaction_id: lenient(z.string()),
        prev_content: lenient(jsonObject),
      }),
    ),
  }),
);

const naming = z.object({ type: z.literal("m.room.name"), content: z.object({ name: z.string().min(1).max(255) }) });

const invitation = z.object({
  type: z.literal("m.room.member"),
  sender: z.string(),
  state_key: z.string(),
  content: z.object({ membership: z.literal("invite") }),
});

/** The well-formed events of a list, in order. */
export function parseEvents(roomId: string, list: unknown[]): Received[] {
  return list.flatMap((json) => {
    const raw = clientEvent.safeParse(json).data;
    if (!raw) return [];
    const event: RoomEvent = {
      id: raw.event_id,
      roomId,
      type: raw.type,
      sender: raw.sender,
      content: raw.content,
      timestamp: raw.origin_server_ts,
      ageMs: Math.max(0, raw.unsigned?.age ?? 0),
      stateKey: raw.state_key,
      redacts: redactedBy(raw),
      transactionId: raw.unsigned?.transaction_id,
    };
    const before = raw.state_key === undefined ? undefined : raw.unsigned?.prev_content;
    if (before) event.prevContent = before;
    return {
      event,
      previousMembership: typeof before?.membership === "string" ? before.membership : undefined,
      hasAge: raw.unsigned?.age !== undefined,
    };
  });
}

/** Who invited `userId`, going by a room's stripped state. */
export function inviterOf(userId: string, strippedState: unknown[]): string | undefined {
  // The inviting server can put anything in this list. The homeserver appends the real, checked invitation, so the last
  // match counts.
  return strippedState.map((json) => invitation.safeParse(json).data).findLast((event) => event?.state_key === userId)
    ?.sender;
}

export function roomNameIn(strippedState: unknown[]): string | undefined {
  return strippedState.flatMap((json) => naming.safeParse(json).data ?? [])[0]?.content.name.toWellFormed();
}

// Before room version 11 only the outer key is checked by the server, so it wins where there are both.
function redactedBy({ type, redacts, content }: z.output<typeof clientEvent>): string | undefined {
  if (type !== "m.room.redaction") return undefined;
  return redacts ?? (typeof content.redacts === "string" ? content.redacts : undefined);
}
