import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { serverOf } from "../../matrix/id-parts.ts";
import { Priority } from "../../matrix/queue/fair-order.ts";
import { withRetries } from "../../matrix/retry.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import { madeRoomKey } from "../../sandbox/run.ts";
import { POWER_LEVELS } from "../../sdk/permissions.ts";
import { matrixId } from "../messages/answers.ts";
import { type RoomOpener, until } from "./opening.ts";
import { type ActingParts, admit, inRoom, MEMBER, ofUser, userId } from "./parts.ts";

const FAREWELL_MS = 60_000;
const ADMIN_LEVEL = 100;

const newRoom = z.strictObject({
  name: z.string().max(255).optional(),
  topic: z.string().max(4000).optional(),
  invite: z.array(userId).max(50).default([]),
  isEncrypted: z.boolean().optional(),
  isPublic: z.boolean().optional(),
});

const joinable = z.object({
  room: matrixId.regex(/^(!\S+|#[^:\s]+:\S+)$/, 'must be a room\'s id, or an address such as "#tea:example.org"'),
  via: z.array(matrixId).max(10),
});

/** Creating, joining and leaving rooms, and inviting to them. */
export function membershipCalls(parts: ActingParts, opener: RoomOpener): HostCall[] {
  const { config, store, homeserver, rooms, access, outbox, userId: bot } = parts;

  // No module may change an owner's level, or give anyone more than it. So with none, nobody could ever run the room.
  async function makeAdmins(roomId: string, owners: string[]): Promise<void> {
    const levels = await homeserver.getState(roomId, POWER_LEVELS, "");
    const users = { ...Object(levels?.users), ...Object.fromEntries(owners.map((owner) => [owner, ADMIN_LEVEL])) };
    await homeserver.setState(roomId, POWER_LEVELS, "", { ...levels, users });
  }

  return [
    hostCall("rooms.create", newRoom, (room, run) => {
      admit(parts, run, "manage:rooms", "create rooms");
      if (room.invite.length > 0) run.requirePermission("invite", "invite anyone");
      const create = async (): Promise<string> => {
        const canEncrypt = await withRetries(() => homeserver.canEncryptTo(bot), run.signal);
        if (room.isEncrypted && !canEncrypt)
          throw new PlainError("The bot runs without encryption, so it could not use an encrypted room.");
        const roomId = await opener.create(
          { ...room, isEncrypted: room.isEncrypted ?? (canEncrypt && !room.isPublic) },
          run,
        );
        await store.durably(() => store.setSetting(madeRoomKey(roomId), run.caller.key));
        const owners = room.invite.filter((user) => user !== bot && access.isOwner(user));
        if (owners.length > 0) await withRetries(() => makeAdmins(roomId, owners), run.signal);
        return roomId;
      };
      return run.steps.task("create", create, "outside");
    }),
    hostCall("rooms.join", joinable, ({ room, via }, run) => {
      admit(parts, run, "manage:rooms", "join rooms");
      const servers = [...new Set([...via, ...(room.includes(":") ? [serverOf(room)] : [])])];
      return run.steps.task("join", () => opener.join(room, servers, run), "outside");
    }),
    hostCall("rooms.leave", inRoom, ({ roomId }, run) => {
      admit(parts, run, "manage:rooms", "leave rooms", roomId);
      if (roomId === config.logRoom) throw new PlainError("No module may take the bot out of its log room.");
      const isQuiet = (): boolean =>
        ![...(outbox.backlog.byRoom.get(roomId) ?? [])].some(({ priority }) => priority === Priority.answer);
      const leave = async (): Promise<void> => {
        await until(isQuiet, FAREWELL_MS, run.signal);
        if (rooms.isJoined(roomId)) await withRetries(() => homeserver.leave(roomId), run.signal);
      };
      return run.steps.task("leave", leave, "outside");
    }),
    hostCall("rooms.invite", ofUser, ({ roomId, userId: user }, run) => {
      admit(parts, run, "invite", "invite anyone", roomId);
      const attempt = async (): Promise<void> => {
        const { membership } = (await homeserver.getState(roomId, MEMBER, user)) ?? {};
        if (membership !== "join" && membership !== "invite") await homeserver.inviteUser(roomId, user);
      };
      return run.steps.task("invite", () => withRetries(attempt, run.signal), "outside");
    }),
  ];
}
