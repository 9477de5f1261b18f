import * as z from "zod";
import type { Clock } from "../../base/clock.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import type { Homeserver } from "../../matrix/homeserver.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import type { Post } from "../../matrix/queue/post.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Run } from "../../sandbox/run.ts";
import type { Access } from "../access/access.ts";
import { matrixId } from "../messages/answers.ts";

export interface ActingParts {
  config: Config;
  store: Store;
  homeserver: Homeserver;
  rooms: Rooms;
  access: Access;
  outbox: Outbox;
  post: Post;
  clock: Clock;
  userId: string;
  isPersonal: boolean;
}

export const MEMBER = "m.room.member";

export const userId = matrixId.regex(/^@[^:\s]+:\S+$/, 'must be a user id, such as "@ann:example.org"');
export const inRoom = z.object({ roomId: matrixId });
export const ofUser = inRoom.extend({ userId });
export const eventType = z.string().regex(/^[\w.-]{1,200}$/, 'must be an event type, such as "org.example.score"');
export const eventContent = z.record(z.string(), z.unknown(), "must be an object");

/** What a call that changes a room needs: its permission, the room, and one of the handler's sends. */
export function admit({ config }: ActingParts, run: Run, permission: string, toDo: string, roomId?: string): void {
  run.requirePermission(permission, toDo);
  // Any module may write to the log room, but that gives it no say over the room.
  if (roomId !== undefined) run.requireRoom(roomId, undefined);
  run.countSend(config.limits.sendsPerRun);
}
