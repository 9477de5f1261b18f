import { randomBytes } from "node:crypto";
import { deferred } from "../base/async.ts";
import type { Clock } from "../base/clock.ts";
import { relationOf } from "../matrix/content/incoming.ts";
import {
  type Batch,
  type BatchSink,
  type Content,
  type FileSource,
  type HistoryPage,
  type Homeserver,
  type Member,
  type NewRoom,
  RequestFailure,
  ROOM_TAG,
  type RoomEvent,
  type Upload,
  type Write,
} from "../matrix/homeserver.ts";
import { levelOf, mayRedact } from "../matrix/power.ts";
import type { AccountProfile, Profile } from "../matrix/profile.ts";
import { POWER_LEVELS } from "../sdk/permissions.ts";
import { type FileCapacity, LocalFiles } from "./local-files.ts";
import { localProfile } from "./local-profile.ts";
import { LocalState } from "./local-state.ts";

const REDACTION = "m.room.redaction";
const MEMBER = "m.room.member";
const STATE_LEVEL = 50;

const randomId = (): string => randomBytes(9).toString("base64url");

/** How much a homeserver remembers. Past it, the oldest events and files are forgotten. */
export interface Capacity extends FileCapacity {
  events: number;
}

interface Reaction {
  id: string;
  sender: string;
  key: string;
}

const annotationOf = ({ type, content }: RoomEvent) =>
  type === "m.reaction" ? relationOf(content).annotates : undefined;

/** A homeserver in this process. It keeps the rules that keyboards depend on: redact power, and one reaction a key. */
export class LocalHomeserver implements Homeserver {
  readonly isUnlimited = true;
  /** Every event so far, oldest first. */
  readonly events: RoomEvent[] = [];
  readonly files: LocalFiles;
  /** The rooms in which the bot is typing. */
  readonly typingIn: Set<string> = new Set();
  /** Called with each new event. */
  onEvent: (event: RoomEvent) => void = () => {};
  readonly profile: AccountProfile = localProfile((picture) => this.files.add({ name: "avatar", ...picture }));
  readonly #byId = new Map<string, RoomEvent>();
  /** By the id of the event that they are on, oldest first. Redacted ones stay. */
  readonly #reactions = new Map<string, Reaction[]>();
  readonly #invited = new Set<string>();
  readonly #redacted = new Set<string>();
  readonly #transactions = new Map<string, string>();
  readonly #joined = new Set<string>();
  readonly state: LocalState = new LocalState();
  readonly #direct = new Map<string, string[]>();
  readonly #undelivered: Partial<Batch>[] = [];
  #arrival = deferred();

  constructor(
    readonly userId: string,
    private readonly clock: Clock,
    private readonly capacity?: Capacity,
    /** Makes the id of a room, a file, or an event of the sender whom `maker` names. */
    private readonly newId: (maker: string) => string = randomId,
  ) {
    this.files = new LocalFiles(() => newId("file"), capacity);
  }

  get joinedRooms(): string[] {
    return [...this.#joined];
  }

  get isBusy(): boolean {
    return this.#undelivered.length > 0;
  }

  /** Makes a room that the bot is in. `levels` are power levels by user id, and `more` is further state by type. */
  createRoom(
    levels: Record<string, number> = {},
    roomId = `!${this.newId("room")}`,
    more: Record<string, Content> = {},
  ): string {
    this.#joined.add(roomId);
    const state = Object.entries({ ...more, [POWER_LEVELS]: { users: levels } }).map(([type, content]) =>
      this.state.put(this.#make(roomId, this.userId, type, content, { stateKey: "" })),
    );
    const members = [this.userId, ...Object.keys(levels)].flatMap((userId) => this.#welcome(roomId, userId));
    this.#queue({ rooms: [{ roomId, state: [...state, ...members], events: [] }] });
    return roomId;
  }

  /** Invites the bot to a room that it is not in. */
  invite(inviter: string, roomId = `!${this.newId("room")}`): string {
    this.#invited.add(roomId);
    this.#queue({ invites: [{ roomId, inviter }] });
    return roomId;
  }

  removeFrom(roomId: string): void {
    this.#joined.delete(roomId);
    this.#queue({ left: [roomId] });
  }

  /** Adds an event as any user. One who is new to the room joins it. */
  post(roomId: string, sender: string, type: string, content: Content, extra: Partial<RoomEvent> = {}): RoomEvent {
    const levels = this.state.get(roomId, POWER_LEVELS, "");
    if (!this.#joined.has(roomId)) throw new RequestFailure("refused", `The account is not in the room ${roomId}.`);
    const redacts = type === REDACTION ? String(content.redacts) : undefined;
    if (redacts !== undefined) {
      const isAllowed = this.#byId.get(redacts)?.sender === sender || mayRedact({ create: undefined, levels }, sender);
      if (!isAllowed) throw new RequestFailure("refused", `${sender} may not redact that event.`);
      this.#redacted.add(redacts);
    }
    const prevContent = extra.stateKey === undefined ? undefined : this.state.get(roomId, type, extra.stateKey);
    const event = this.#make(roomId, sender, type, content, { redacts, ...(prevContent && { prevContent }), ...extra });
    this.events.push(event);
    this.#byId.set(event.id, event);
    this.#noteReaction(event);
    const state = this.#welcome(roomId, sender);
    if (event.stateKey !== undefined) this.state.put(event);
    this.#queue({ rooms: [{ roomId, state, events: [event] }] });
    this.#forgetOldest();
    this.onEvent(event);
    return event;
  }

  /** How many events have been handed over. */
  get position(): number {
    const undelivered = this.#undelivered.flatMap(({ rooms = [] }) => rooms).flatMap(({ events }) => events);
    return this.events.length - undelivered.length;
  }

  /** Hands the events after an earlier `position` over again. As on a real server, redacted ones have lost their content. */
  rewind(position: number): void {
    this.#undelivered.length = 0;
    for (const event of this.events.slice(position))
      this.#queue({ rooms: [{ roomId: event.roomId, state: [], events: [this.#standing(event)] }] });
  }

  isRedacted(eventId: string): boolean {
    return this.#redacted.has(eventId);
  }

  /** The reactions that stand on an event, oldest first. */
  reactionsTo(eventId: string): Reaction[] {
    return this.#reactions.get(eventId)?.filter(({ id }) => !this.#redacted.has(id)) ?? [];
  }

  async listen(sink: BatchSink, signal: AbortSignal): Promise<void> {
    signal.addEventListener("abort", () => this.#arrival.resolve(), { once: true });
    for (let catchUp = true; !signal.aborted; catchUp = false) {
      this.#arrival = deferred();
      const parts = [...this.#undelivered];
      await sink({
        rooms: parts
          .flatMap(({ rooms = [] }) => rooms)
          .map((room) => ({ ...room, events: room.events.map((event) => this.#aged(event)) })),
        left: parts.flatMap(({ left = [] }) => left),
        invites: parts.flatMap(({ invites = [] }) => invites),
        catchUp,
      });
      this.#undelivered.splice(0, parts.length);
      await this.#arrival.promise;
    }
  }

  async send({ txnId, roomId, type, content }: Write): Promise<string> {
    const { annotates } = relationOf(content);
    const isOwn = ({ sender, key }: { sender: string; key: string }): boolean =>
      sender === this.userId && key === annotates?.key;
    const earlier = this.#transactions.get(txnId) ?? (annotates && this.reactionsTo(annotates.eventId).find(isOwn)?.id);
    const id = earlier ?? this.post(roomId, this.userId, type, content, { transactionId: txnId }).id;
    this.#transactions.set(txnId, id);
    return id;
  }

  async upload(_roomId: string | undefined, file: Upload): Promise<FileSource> {
    return { url: this.files.add(file) };
  }

  async download({ url }: Content, maxBytes: number): Promise<Uint8Array> {
    return this.files.read(String(url), maxBytes);
  }

  async getEvent(roomId: string, eventId: string): Promise<RoomEvent | undefined> {
    const event = this.#byId.get(eventId);
    return event?.roomId === roomId ? this.#asShown(event) : undefined;
  }

  async history(roomId: string, limit: number, from?: string, threadId?: string): Promise<HistoryPage> {
    const all = this.events.filter((event) => event.roomId === roomId);
    const end = from === undefined ? all.length : Number(from);
    const earlier = all
      .slice(0, end)
      .filter(({ content }) => threadId === undefined || relationOf(content).threadId === threadId);
    const page = earlier.slice(-limit);
    const next = page[0] && page.length < earlier.length ? String(all.indexOf(page[0])) : undefined;
    return { events: page.map((event) => this.#asShown(event)).reverse(), next };
  }

  async positionOf(roomId: string, eventId: string): Promise<string | undefined> {
    const at = this.events.filter((event) => event.roomId === roomId).findIndex(({ id }) => id === eventId);
    return at < 0 ? undefined : String(at);
  }

  async getState(roomId: string, type: string, stateKey: string): Promise<Content | undefined> {
    return this.state.get(roomId, type, stateKey);
  }

  async getAllState(roomId: string): Promise<RoomEvent[]> {
    return this.state.of(roomId);
  }

  async setState(roomId: string, type: string, stateKey: string, content: Content): Promise<void> {
    const levels = this.state.get(roomId, POWER_LEVELS, "");
    const level = (userId: string): number => levelOf({ create: undefined, levels }, userId);
    if (level(this.userId) < STATE_LEVEL || (type === MEMBER && level(stateKey) >= level(this.userId)))
      throw new RequestFailure("refused", `${this.userId} does not have the power to do that.`);
    this.post(roomId, this.userId, type, content, { stateKey });
  }

  async joinedMembers(roomId: string): Promise<Member[]> {
    return this.state.members(roomId);
  }

  async profileOf(userId: string): Promise<Profile> {
    const { name, avatar } =
      [...this.#joined].flatMap((id) => this.state.members(id)).find((one) => one.userId === userId) ?? {};
    return { name, avatar };
  }

  async canEncryptTo(): Promise<boolean> {
    return true;
  }

  async openRoom({ name, topic, invite, isEncrypted, isPublic, tag }: NewRoom): Promise<string> {
    const roomId = this.createRoom({ [this.userId]: 100 }, undefined, {
      "m.room.create": { [ROOM_TAG]: tag },
      "m.room.join_rules": { join_rule: isPublic ? "public" : "invite" },
      ...(name && { "m.room.name": { name } }),
      ...(topic && { "m.room.topic": { topic } }),
      ...(isEncrypted && { "m.room.encryption": {} }),
    });
    for (const userId of invite) await this.inviteUser(roomId, userId);
    return roomId;
  }

  async inviteUser(roomId: string, userId: string): Promise<void> {
    this.post(roomId, this.userId, MEMBER, { membership: "invite" }, { stateKey: userId });
  }

  async directRoomsWith(userId: string): Promise<string[]> {
    return this.#direct.get(userId) ?? [];
  }

  async listAsDirect(userId: string, roomId: string): Promise<void> {
    this.#direct.set(userId, [...new Set(this.#direct.get(userId)).add(roomId)]);
  }

  async setTyping(roomId: string, isTyping: boolean): Promise<void> {
    if (isTyping) this.typingIn.add(roomId);
    else this.typingIn.delete(roomId);
  }

  async join(room: string): Promise<string> {
    const roomId = room.startsWith("#") ? await this.resolveAlias(room) : room;
    if (this.#invited.delete(roomId)) this.createRoom({}, roomId);
    if (!this.#joined.has(roomId)) throw new RequestFailure("refused", `There is no room ${roomId}.`);
    return roomId;
  }

  async resolveAlias(alias: string): Promise<string> {
    const roomId = this.state.roomCalled(alias);
    if (roomId === undefined) throw new RequestFailure("refused", `There is no room ${alias}.`);
    return roomId;
  }

  async leave(roomId: string): Promise<void> {
    this.#invited.delete(roomId);
    this.removeFrom(roomId);
  }

  #asShown(event: RoomEvent): RoomEvent {
    const isEdit = ({ id, sender, content }: RoomEvent): boolean =>
      sender === event.sender &&
      "m.new_content" in content &&
      !this.#redacted.has(id) &&
      relationOf(content).replaces === event.id;
    return { ...this.#standing(event), latestEdit: this.events.findLast(isEdit) };
  }

  #noteReaction(event: RoomEvent): void {
    const annotation = annotationOf(event);
    if (!annotation) return;
    const reactions = this.#reactions.get(annotation.eventId) ?? [];
    reactions.push({ id: event.id, sender: event.sender, key: annotation.key });
    this.#reactions.set(annotation.eventId, reactions);
  }

  #forgetOldest(): void {
    const { capacity, events } = this;
    if (!capacity) return;
    for (const event of events.splice(0, events.length - capacity.events)) {
      const { id, transactionId = "" } = event;
      const target = annotationOf(event)?.eventId;
      if (target !== undefined) this.#reactions.get(target)?.shift();
      if (target !== undefined && this.#reactions.get(target)?.length === 0) this.#reactions.delete(target);
      this.#byId.delete(id);
      this.#redacted.delete(id);
      this.#transactions.delete(transactionId);
    }
  }

  #make(roomId: string, sender: string, type: string, content: Content, extra: Partial<RoomEvent>): RoomEvent {
    return {
      id: `$${this.newId(sender)}`,
      roomId,
      sender,
      type,
      content,
      timestamp: this.clock.now(),
      ageMs: 0,
      ...extra,
    };
  }

  /** The join of a user whom the room does not know yet. */
  #welcome(roomId: string, userId: string): RoomEvent[] {
    if (this.state.get(roomId, MEMBER, userId)) return [];
    return [this.state.put(this.#make(roomId, userId, MEMBER, { membership: "join" }, { stateKey: userId }))];
  }

  #standing(event: RoomEvent): RoomEvent {
    return this.#redacted.has(event.id) ? { ...event, content: {} } : event;
  }

  #aged(event: RoomEvent): RoomEvent {
    return { ...event, ageMs: Math.max(event.ageMs, this.clock.now() - event.timestamp) };
  }

  #queue(part: Partial<Batch>): void {
    this.#undelivered.push(part);
    this.#arrival.resolve();
  }
}
