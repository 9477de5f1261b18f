import * as z from "zod";
import { Locks } from "../../base/async.ts";
import { durationSchema } from "../../base/duration.ts";
import type { DirectChats } from "../../matrix/direct-chats.ts";
import { RequestFailure } from "../../matrix/homeserver.ts";
import { withRetries } from "../../matrix/retry.ts";
import { bulkyCalls, type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { matrixId } from "../messages/answers.ts";
import type { MediaUploader } from "../messages/media.ts";
import type { UpgradedRooms } from "../messages/upgraded-rooms.ts";
import { accountCalls } from "./account.ts";
import { type DirectRooms, directMessageCall } from "./direct-messages.ts";
import { displayNameCall } from "./display-names.ts";
import { eventCalls } from "./events.ts";
import { lookupCalls } from "./lookups.ts";
import { membershipCalls } from "./membership.ts";
import { moderationCalls } from "./moderation.ts";
import type { RoomOpener } from "./opening.ts";
import { type ActingParts, inRoom as room } from "./parts.ts";
import { powerCalls } from "./power-levels.ts";
import { Reading, type ReadingParts } from "./reading.ts";

type RoomParts = ReadingParts &
  ActingParts & {
    directChats: DirectChats;
    uploader: MediaUploader;
    upgrades: UpgradedRooms;
    roomOpener: RoomOpener;
    directRooms: DirectRooms;
  };

const PINS = "m.room.pinned_events";

const eventRef = room.extend({ eventId: matrixId });
const pinList = z.array(z.string()).catch([]);

/** The helpers of `utils` that read or change a room. */
export function roomCalls(parts: RoomParts): HostCall[] {
  const reading = new Reading(parts);
  return [
    ...bulkyCalls({ atOnce: 4 }, [
      hostCall(
        "rooms.repliedTo",
        eventRef,
        (ref, run) => run.steps.fetch("repliedTo", () => reading.repliedTo(ref, run)),
        { isRead: true },
      ),
      hostCall(
        "rooms.download",
        eventRef,
        (ref, run) => run.steps.fetch("download", () => reading.download(ref, run)),
        { isRead: true },
      ),
      hostCall(
        "rooms.history",
        room.extend({ limit: z.int().min(1).max(500), before: matrixId.optional(), thread: matrixId.optional() }),
        (query, run) => run.steps.fetch("history", () => reading.history(query, run)),
        { isRead: true },
      ),
      hostCall("rooms.event", eventRef, (ref, run) => run.steps.fetch("event", () => reading.event(ref, run)), {
        isRead: true,
      }),
    ]),
    hostCall("durations.parse", z.object({ duration: durationSchema }), ({ duration }) => duration, { isRead: true }),
    directCall(parts),
    ...factCalls(parts),
    displayNameCall(parts),
    typingCall(parts),
    ...pinCalls(parts),
    ...moderationCalls(parts),
    ...lookupCalls(parts),
    ...eventCalls(parts),
    ...powerCalls(parts),
    ...membershipCalls(parts, parts.roomOpener),
    directMessageCall(parts),
    ...accountCalls(parts),
  ];
}

function directCall({ config, directChats }: RoomParts): HostCall {
  return hostCall(
    "rooms.isDirect",
    room,
    ({ roomId }, run) => {
      run.requireRoom(roomId, config.logRoom);
      return run.steps.fetch("isDirect", () => directChats.has(roomId));
    },
    { isRead: true },
  );
}

/** What any module may know of a room that it may write to. */
function factCalls({ config, rooms, upgrades }: RoomParts): HostCall[] {
  const fact =
    <T>(read: (roomId: string) => T) =>
    ({ roomId }: z.output<typeof room>, run: Run): T => {
      upgrades.requireRoom(roomId, run, config.logRoom);
      return run.steps.read("fact", () => read(upgrades.current(roomId)));
    };
  return [
    hostCall(
      "rooms.isEncrypted",
      room,
      fact((roomId) => rooms.encryption(roomId) !== undefined),
      { isRead: true },
    ),
    hostCall(
      "rooms.isJoined",
      room,
      fact((roomId) => rooms.isJoined(roomId)),
      { isRead: true },
    ),
    hostCall(
      "rooms.current",
      room,
      fact((roomId) => roomId),
      { isRead: true },
    ),
  ];
}

function typingCall({ config, homeserver }: RoomParts): HostCall {
  const typingIn = new Set<string>();
  return hostCall(
    "rooms.typing",
    room.extend({ isTyping: z.boolean() }),
    async ({ roomId, isTyping }, run) => {
      run.requireRoom(roomId, config.logRoom);
      if (isTyping) {
        run.countSend(config.limits.sendsPerRun);
        typingIn.add(roomId);
      } else if (!typingIn.delete(roomId)) return;
      try {
        await run.steps.wait(homeserver.setTyping(roomId, isTyping));
      } catch (error) {
        // A late notice is worse than none, so it is not tried again.
        if (!(error instanceof RequestFailure)) throw error;
      }
    },
    { isRead: true },
  );
}

function pinCalls({ config, homeserver }: RoomParts): HostCall[] {
  // A room's pins are one list, which is read, changed and written back.
  const locks = new Locks();
  const pinsOf = async (roomId: string): Promise<string[]> =>
    pinList.parse((await homeserver.getState(roomId, PINS, ""))?.pinned);
  return [
    hostCall(
      "rooms.pins",
      room,
      ({ roomId }, run) => {
        run.requireRoom(roomId, config.logRoom);
        return run.steps.fetch("pins", () => withRetries(() => pinsOf(roomId), run.signal));
      },
      { isRead: true },
    ),
    hostCall("rooms.pin", eventRef.extend({ isPinned: z.boolean() }), ({ roomId, eventId, isPinned }, run) => {
      run.requireRoom(roomId, config.logRoom);
      run.countSend(config.limits.sendsPerRun);
      const attempt = async (): Promise<void> => {
        const pins = await pinsOf(roomId);
        if (pins.includes(eventId) === isPinned) return;
        const pinned = isPinned ? [...pins, eventId] : pins.filter((id) => id !== eventId);
        await homeserver.setState(roomId, PINS, "", { pinned });
      };
      return run.steps.task("pin", () => locks.during(roomId, () => withRetries(attempt, run.signal)));
    }),
  ];
}
