import * as z from "zod";
import type { RoomEvent } from "../../homeserver.ts";

const PREFIX = "m.key.verification.";
const REQUEST = `${PREFIX}request`;

/** A to-device event as the machine hands it back. */
const processed = z.object({ rawEvent: z.string() });

const opening = z.object({
  // Older clients start with no request.
  type: z.enum([REQUEST, `${PREFIX}start`]),
  sender: z.string(),
  content: z.looseObject({ transaction_id: z.string(), from_device: z.string() }),
});

/** A to-device event with which a verification can begin. */
export type Opening = z.output<typeof opening>;

export function openingsIn(toDevice: unknown[]): Opening[] {
  return toDevice.flatMap((event) => {
    const json = processed.safeParse(event).data?.rawEvent;
    return (json?.includes(PREFIX) && opening.safeParse(JSON.parse(json)).data) || [];
  });
}

export function isRoomRequest({ type, content }: RoomEvent, userId: string): boolean {
  return type === "m.room.message" && content.msgtype === REQUEST && content.to === userId;
}

export function isRoomStep({ type }: RoomEvent): boolean {
  return type.startsWith(PREFIX);
}
