import type { EncryptionNews } from "./encryption-news.ts";
import type { AccountIdentity } from "./identity.ts";
import type { AccountProfile, Profile } from "./profile.ts";

/** All that the runtime knows of Matrix. One implementation talks to a real server, and one runs in process. */
export interface Homeserver {
  readonly userId: string;
  /** The account's devices and their trust. Undefined until encryption has started, and without it. */
  readonly identity?: AccountIdentity | undefined;
  /** The account's display name and avatar. Absent where there are none to set. */
  readonly profile?: AccountProfile;
  /** Called with what people should be told about encryption. Absent where there is none. */
  readonly onEncryptionNews?: ((news: EncryptionNews) => void)[];
  /** Set where it is known beforehand that the account's writes have no rate limit. */
  readonly isUnlimited?: boolean;

  /**
   * Hands batches to `sink`, one at a time, until `signal` aborts. Temporary faults are retried inside; it rejects only
   * when going on is pointless, as with a revoked token.
   */
  listen(sink: BatchSink, signal: AbortSignal): Promise<void>;

  /**
   * One attempt at a write; resolves to the event's id. For a duplicate reaction, that is the existing reaction's id.
   */
  send(write: Write): Promise<string>;

  /** Stores a file for use in `roomId`, or else in the clear, and resolves to the content keys that point at it. */
  upload(roomId: string | undefined, file: Upload): Promise<FileSource>;

  /**
   * The file of a message's content, which has `url` or `file`. One larger than `maxBytes` is refused, and so is one
   * that a working homeserver has failed to deliver for some time.
   */
  download(source: Content, maxBytes: number): Promise<Uint8Array>;

  /** An event of the room, or undefined when the server has none that this account can read. */
  getEvent(roomId: string, eventId: string): Promise<RoomEvent | undefined>;

  /** A page of the room's events that can be read, newest first. `next` is the `from` of the page of older ones. */
  history(roomId: string, limit: number, from?: string, threadId?: string): Promise<HistoryPage>;

  /** The `from` of the page of history that ends just before an event. Undefined when the room has no such event. */
  positionOf(roomId: string, eventId: string): Promise<string | undefined>;

  getAllState(roomId: string): Promise<RoomEvent[]>;

  /** The content of a state event, or undefined when the room has none. */
  getState(roomId: string, type: string, stateKey: string): Promise<Content | undefined>;

  setState(roomId: string, type: string, stateKey: string, content: Content): Promise<void>;

  /** The users who have joined the room, with their names and avatars there. */
  joinedMembers(roomId: string): Promise<Member[]>;

  /** A user's public profile, which may have to be asked of their own server. Empty when that does not give it. */
  profileOf(userId: string): Promise<Profile>;

  /** Whether the account can encrypt, and the user has a device that could read what it does. */
  canEncryptTo(userId: string): Promise<boolean>;

  /** Creates a room with the account as its only admin, and resolves to its id. The next batches bring it. */
  openRoom(room: NewRoom): Promise<string>;

  inviteUser(roomId: string, userId: string): Promise<void>;

  /** The rooms that the account's clients list as direct chats with a user. */
  directRoomsWith(userId: string): Promise<string[]>;

  listAsDirect(userId: string, roomId: string): Promise<void>;

  /** The typing notice lasts 30 seconds, unless it is ended sooner. */
  setTyping(roomId: string, isTyping: boolean): Promise<void>;

  /** `room` is an id or an alias. Resolves to the id. */
  join(room: string, via: string[]): Promise<string>;

  /** The id of the room that an alias names. */
  resolveAlias(alias: string): Promise<string>;

  /** Leaves a room, or rejects an invitation to it. */
  leave(roomId: string): Promise<void>;
}

export type Content = Record<string, unknown>;

export interface RoomEvent {
  id: string;
  roomId: string;
  type: string;
  sender: string;
  content: Content;
  /** The sender's server's clock, in milliseconds. */
  timestamp: number;
  /** How old the event was on arrival, by the homeserver's clock. */
  ageMs: number;
  stateKey?: string | undefined;
  /** For a state event, the content of the one that it replaced. */
  prevContent?: Content | undefined;
  /** The target of a redaction, wherever the room's version keeps it. */
  redacts?: string | undefined;
  /** Set on events that this device sent. */
  transactionId?: string | undefined;
  /** The event's latest edit, according to the server. Only `getEvent` and `history` set it. */
  latestEdit?: RoomEvent | undefined;
}

export interface Member extends Profile {
  userId: string;
}

export interface NewRoom {
  name?: string | undefined;
  topic?: string | undefined;
  invite: string[];
  isEncrypted: boolean;
  isPublic?: boolean | undefined;
  isDirect?: boolean | undefined;
  /** Goes into the room's creation event under `ROOM_TAG`, so that a room whose id was lost can be found again. */
  tag: string;
}

export const ROOM_TAG = "dev.keymoji.tag";

export interface HistoryPage {
  events: RoomEvent[];
  next: string | undefined;
}

export interface RoomUpdate {
  roomId: string;
  /** State to store but not to handle as events: it dates from before the bot's first start, its join, or `events`. */
  state: RoomEvent[];
  /** What happened since the last batch, oldest first and with no gaps. Never history. */
  events: RoomEvent[];
  /** Steps of a verification that came in the clear in an encrypted room. They are for the encryption layer alone. */
  verification?: RoomEvent[];
}

export interface Batch {
  rooms: RoomUpdate[];
  invites: { roomId: string; inviter: string; name?: string | undefined }[];
  left: string[];
  /** True when the batch holds what was missed while the bot was down or cut off. */
  catchUp: boolean;
}

/** Stores a batch. `alongside` runs in the same transaction, so that a sync token never gets ahead of its events. */
export type BatchSink = (batch: Batch, alongside?: () => void) => Promise<void>;

/** An event to send. For `m.room.redaction`, `content.redacts` names the target. */
export interface Write {
  txnId: string;
  roomId: string;
  type: string;
  content: Content;
}

export interface Upload {
  bytes: Uint8Array;
  name: string;
  mimeType: string;
}

export type FileSource = { url: string } | { file: Content };

/**
 * How every method but `listen` fails.
 * - `throttled`: try again after `retryAfterMs`.
 * - `unavailable`: no usable answer, so it may or may not have taken effect; try again.
 * - `server`: the homeserver itself failed on this request (HTTP 500); a few more tries may help.
 * - `refused`: it will never work.
 */
export class RequestFailure extends Error {
  override name = "RequestFailure";

  constructor(
    readonly kind: "throttled" | "unavailable" | "server" | "refused",
    message: string,
    readonly details: {
      errcode?: string | undefined;
      status?: number | undefined;
      retryAfterMs?: number | undefined;
    } = {},
  ) {
    super(message);
  }
}

export function fileTooLarge(maxBytes: number): RequestFailure {
  return new RequestFailure("refused", `The file is larger than ${maxBytes} bytes.`, { errcode: "M_TOO_LARGE" });
}
