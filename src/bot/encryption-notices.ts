import { randomUUID } from "node:crypto";
import { TokenBucket } from "../base/bucket.ts";
import { messageOf } from "../base/errors.ts";
import type { Words } from "../features/languages/words.ts";
import { pillOf } from "../matrix/content/pill.ts";
import type { EncryptionNews, KeyMissing, VerificationAsked } from "../matrix/encryption-news.ts";
import { verifyCommand } from "../matrix/verify-command.ts";
import { toRich } from "../sdk/html.ts";
import type { Parts } from "./parts.ts";

const HOUR_MS = 60 * 60_000;
const DAY_MS = 24 * HOUR_MS;
/** The setting that lists who was told in the last day that a message of theirs could not be read. */
const TOLD_KEY = "encryption.told";
const MOST_TOLD_IN_AN_HOUR = 5;
const MOST_ROOMS_SEARCHED = 100;
const LONGEST_DEVICE_ID = 64;

interface Told {
  roomId: string;
  sender: string;
  at: number;
}

type NoticeParts = Pick<
  Parts,
  | "config"
  | "store"
  | "homeserver"
  | "rooms"
  | "roomSettings"
  | "upgrades"
  | "access"
  | "post"
  | "phrasebook"
  | "clock"
  | "log"
  | "isPersonal"
  | "siblings"
>;

/** Says in chat what the encryption layer has to tell, at a bounded rate. */
export class EncryptionNotices {
  readonly #verifications = new TokenBucket(5, 1 / 60);

  constructor(private readonly parts: NoticeParts) {}

  /** Never rejects. */
  async post(news: EncryptionNews): Promise<void> {
    try {
      await (news.kind === "verification" ? this.#announceVerification(news) : this.#tellSender(news));
    } catch (error) {
      if (this.parts.store.isOpen) this.parts.log.warn(`A notice about encryption was not sent: ${messageOf(error)}`);
    }
  }

  async #announceVerification({ userId, deviceId, roomId: askedIn }: VerificationAsked): Promise<void> {
    const { config, store, post, roomSettings, upgrades, phrasebook } = this.parts;
    if (!this.#verifications.take()) return;
    const roomId =
      askedIn ?? (config.logRoom && upgrades.current(config.logRoom)) ?? (await this.#directChatWithOwner(userId));
    if (roomId === undefined) return;
    const text = phrasebook.for({ sender: userId, roomId }).markup("deviceAsksToVerify", {
      device: deviceId.slice(0, LONGEST_DEVICE_ID),
      user: pillOf(userId),
      command: verifyCommand(roomSettings.prefixOf(roomId), deviceId),
    });
    await store.durably(() => post.notice({ id: randomUUID(), roomId, origin: userId }, toRich(text)));
  }

  /** A room that holds only the bot and one owner, who is `preferred` if there is such a room. */
  async #directChatWithOwner(preferred: string): Promise<string | undefined> {
    const { config, homeserver, rooms } = this.parts;
    let found: string | undefined;
    for (const { roomId } of rooms.list().slice(0, MOST_ROOMS_SEARCHED)) {
      const count = (await homeserver.joinedMembers(roomId).catch(() => [])).length;
      // On a person's own account, a room of two is a chat with somebody else.
      const candidates = config.owners.filter((owner) => count === (owner === homeserver.userId ? 1 : 2));
      for (const owner of candidates) {
        const member = await homeserver.getState(roomId, "m.room.member", owner).catch(() => undefined);
        if (member?.membership !== "join") continue;
        if (owner === preferred || !config.owners.includes(preferred)) return roomId;
        found ??= roomId;
      }
    }
    return found;
  }

  async #tellSender(news: KeyMissing): Promise<void> {
    const { roomId, eventId, sender } = news;
    const { store, homeserver, access, post, roomSettings, phrasebook, clock, isPersonal } = this.parts;
    // On a person's own account, messages are meant for the person, whose other devices may well have the key.
    if (isPersonal || sender === homeserver.userId || this.parts.siblings?.isBot(sender)) return;
    await store.durably(() => {
      const now = clock.now();
      const told = (store.setting<Told[]>(TOLD_KEY) ?? []).filter(({ at }) => at > now - DAY_MS);
      if (told.some((entry) => entry.roomId === roomId && entry.sender === sender)) return;
      // Anyone in a room can send events that have no key, from any number of accounts.
      const isSpent = told.filter(({ at }) => at > now - HOUR_MS).length >= MOST_TOLD_IN_AN_HOUR;
      if (isSpent && !access.isOwner(sender)) return;
      store.setSetting(TOLD_KEY, [...told, { roomId, sender, at: now }]);
      const phrases = phrasebook.for({ sender, roomId });
      const command = verifyCommand(roomSettings.prefixOf(roomId), undefined);
      const advice = phrases.text(adviceFor(news, access.isOwner(sender)), { command });
      const text = phrases.text("unreadable", { advice });
      post.notice({ id: randomUUID(), roomId, origin: sender }, { text }, { replyToId: eventId });
    });
  }
}

function adviceFor({ withheldCode, isSigned }: KeyMissing, isOwner: boolean): keyof Words {
  if (withheldCode === "m.unverified") {
    if (isOwner) return isSigned ? "unverifiedToOwner" : "unsignedToOwner";
    return isSigned ? "unverifiedToOthers" : "unsignedToOthers";
  }
  if (withheldCode === "m.blacklisted") return "deviceBlocked";
  return withheldCode === undefined ? "keyMissing" : "keyWithheld";
}
