import type { MediaSpec } from "../answer-spec.ts";
import type { EventData, Rich } from "../protocol.ts";

export interface EventRef {
  roomId: string;
  eventId: string;
}

/** What became of a broadcast in one room. */
export type BroadcastResult =
  { roomId: string; ok: true; eventId: string } | { roomId: string; ok: false; error: string };

type Content = Record<string, unknown>;
type InRoom = { roomId: string };
type OfUser = InRoom & { userId: string };

export interface Profile {
  name?: string | undefined;
  /** An `mxc://` address. */
  avatar?: string | undefined;
}

export interface Member extends Profile {
  userId: string;
  /** Their power level. A room's creators, who from room version 12 outrank everyone, have `Number.MAX_SAFE_INTEGER`. */
  level: number;
}

export interface RoomInfo extends Profile {
  roomId: string;
  topic?: string | undefined;
  /** The addresses that the room publishes, its main one first. */
  aliases: string[];
  isEncrypted: boolean;
}

export type PowerAction = "speak" | "react" | "invite" | "redact" | "kick" | "ban" | "unban" | "mute";

/** Whether a room lets a user do something. */
export interface PowerCheck {
  /** They have joined the room, and have the level. */
  isAllowed: boolean;
  level: number;
  /** The action's level, or one above the target's where they must be outranked. */
  needed: number;
  /** The target is an owner or the bot, whom no module may moderate. */
  isProtected: boolean;
}

export interface NewRoom {
  name?: string | undefined;
  topic?: string | undefined;
  /** User ids. Needs `invite` too. */
  invite?: string[] | undefined;
  /** By default a room that is not public is encrypted, if the bot can. */
  isEncrypted?: boolean | undefined;
  /** Whether anyone who knows its id may join. */
  isPublic?: boolean | undefined;
}

export interface HelperCalls {
  "rooms.event": (args: EventRef) => EventData | undefined;
  "rooms.info": (args: InRoom) => RoomInfo;
  "rooms.members": (args: InRoom) => Member[];
  "rooms.powerLevel": (args: OfUser) => number;
  "rooms.checkPower": (args: OfUser & { action: PowerAction; targetId?: string | undefined }) => PowerCheck;
  "rooms.isEncrypted": (args: InRoom) => boolean;
  "rooms.isJoined": (args: InRoom) => boolean;
  "rooms.current": (args: InRoom) => string;
  "rooms.avatar": (args: { userId: string }) => { base64: string; mimeType: string } | undefined;
  "rooms.state": (args: InRoom & { type: string; stateKey: string }) => Content | undefined;
  "rooms.allState": (args: InRoom & { type: string }) => Record<string, Content>;
  "rooms.joined": (args: Record<string, never>) => string[];
  "rooms.resolveAlias": (args: { alias: string }) => string | undefined;
  "rooms.profile": (args: { userId: string }) => Profile;
  "rooms.send": (args: InRoom & { type: string; content: Content }) => string;
  /** Undefined unless the module started it. */
  "rooms.poll": (
    args: InRoom & { pollId: string },
  ) => { answerIds: string[]; maxChoices: number; endedAt?: number | undefined } | undefined;
  "rooms.setState": (args: InRoom & { type: string; stateKey: string; content: Content }) => void;
  "rooms.setPowerLevel": (args: OfUser & { level: number }) => void;
  "rooms.mute": (args: OfUser & { isMuted: boolean; mayReact?: boolean | undefined }) => void;
  "rooms.create": (args: NewRoom) => string;
  "rooms.invite": (args: OfUser) => void;
  "rooms.join": (args: { room: string; via: string[] }) => string;
  "rooms.leave": (args: InRoom) => void;
  "rooms.direct": (args: { userId: string }) => string;
  "account.upload": (args: { media: MediaSpec }) => string;
  "account.setProfile": (args: Profile) => void;
  "durations.parse": (args: { duration: number | string }) => number;
  "messages.broadcast": (args: { roomIds: string[]; text: Rich }) => BroadcastResult[];
  "messages.addressed": (args: InRoom & { body: string; markup?: string | undefined }) => string | undefined;
  "messages.markdown": (args: { source: string }) => string;
  "rooms.repliedTo": (args: EventRef) => EventData | undefined;
  "rooms.download": (args: EventRef) => { base64: string; name: string; mimeType: string };
  "rooms.history": (args: {
    roomId: string;
    limit: number;
    before?: string | undefined;
    thread?: string | undefined;
  }) => EventData[];
  "rooms.isDirect": (args: { roomId: string }) => boolean;
  "rooms.displayName": (args: { userId: string }) => string;
  "rooms.typing": (args: { roomId: string; isTyping: boolean }) => void;
  "rooms.pins": (args: { roomId: string }) => string[];
  "rooms.pin": (args: EventRef & { isPinned: boolean }) => void;
  "rooms.redact": (args: EventRef & { reason?: string | undefined }) => void;
  "rooms.membership": (args: {
    roomId: string;
    userId: string;
    change: "kick" | "ban" | "unban";
    reason?: string | undefined;
  }) => void;
}
