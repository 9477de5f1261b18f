import * as z from "zod";
import { encryptAttachment } from "../crypto/attachments.ts";
import { isCiphertext, isNeverEncrypted, suitsEncryptedRoom } from "../crypto/screen.ts";
import {
  type Content,
  type FileSource,
  type HistoryPage,
  RequestFailure,
  type RoomEvent,
  type Upload,
  type Write,
} from "../homeserver.ts";
import { pressTagsOf, txnIdFor, withoutModule, withPressTags } from "../marker.ts";
import type { Rooms } from "../rooms.ts";
import { jsonObject, shaped, unlessRefused } from "./answers.ts";
import { type Client, endpoint, segment } from "./client.ts";
import { parseEvents } from "./events.ts";
import { messagesPage } from "./gap.ts";

const historyPage = messagesPage.extend({ next_batch: z.string().nullish() });

const MIME_TYPE = /^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/;
const UPLOAD_GRACE_MS = 30_000;
const SLOWEST_BYTES_PER_MS = 32;

const sent = z.compile(z.object({ event_id: z.string().min(1) }));
const uploaded = z.object({ content_uri: z.string().startsWith("mxc://") });
const context = z.object({ start: z.string() });
const relationsPage = z.object({ chunk: z.array(z.unknown()), next_batch: z.string().nullish() });
const bundledEdit = z.object({ unsigned: z.object({ "m.relations": z.object({ "m.replace": jsonObject }) }) });
const reaction = z.object({ "m.relates_to": z.object({ event_id: z.string(), key: z.string() }) });

export interface Cipher {
  encrypt(write: Write): Promise<Write>;
  /** Undefined when the event cannot be read, or is not to be trusted. */
  decrypt(event: RoomEvent): Promise<RoomEvent | undefined>;
}

/** The requests that carry events and files, and so pass through encryption. Each is one attempt, as `Homeserver` describes. */
export class RoomRequests {
  constructor(
    private readonly client: Client,
    private readonly userId: string,
    private readonly rooms: Rooms,
    /** Resolves to undefined when the bot runs without encryption. */
    private readonly cipher: () => Promise<Cipher | undefined>,
  ) {}

  async send(write: Write): Promise<string> {
    this.#checkJoined(write.roomId);
    const txnId = this.client.actsAs ? txnIdFor(this.userId, write.txnId) : write.txnId;
    const { roomId, type, content } = this.#isEncrypted(write.roomId) ? await this.#forEncryptedRoom(write) : write;
    if (type === "m.room.redaction") {
      const { redacts, ...rest } = content;
      if (typeof redacts !== "string") throw new RequestFailure("refused", "A redaction must name its target.");
      return this.#put(endpoint`/client/v3/rooms/${roomId}/redact/${redacts}/${txnId}`, rest);
    }
    try {
      return await this.#put(endpoint`/client/v3/rooms/${roomId}/send/${type}/${txnId}`, content);
    } catch (error) {
      const isDuplicate = error instanceof RequestFailure && error.details.errcode === "M_DUPLICATE_ANNOTATION";
      const wanted = isDuplicate && reaction.safeParse(content).data?.["m.relates_to"];
      if (!wanted) throw error;
      return this.#standingReaction(roomId, type, wanted.event_id, wanted.key);
    }
  }

  async upload(roomId: string | undefined, upload: Upload): Promise<FileSource> {
    if (roomId === undefined) return { url: await this.#store(upload) };
    this.#checkJoined(roomId);
    if (!this.#isEncrypted(roomId)) return { url: await this.#store(upload) };
    await this.#requireCipher(roomId);
    const { bytes, file } = encryptAttachment(upload.bytes);
    return { file: { ...file, url: await this.#store({ bytes }) } };
  }

  async getEvent(roomId: string, eventId: string): Promise<RoomEvent | undefined> {
    const ask = async (): Promise<unknown> => this.client.getRawEvent(segment(roomId), segment(eventId));
    const json = await unlessRefused(ask());
    if (!json) return undefined;
    const raw = shaped(jsonObject, json);
    if (raw.event_id === undefined) throw new RequestFailure("unavailable", "the answer is not an event");
    // Some servers look an event up by its id alone, and may return one from another room.
    return (raw.room_id ?? roomId) === roomId ? this.#withLatestEdit(roomId, raw) : undefined;
  }

  async history(roomId: string, limit: number, from?: string, threadId?: string): Promise<HistoryPage> {
    this.#checkJoined(roomId);
    const path =
      threadId === undefined
        ? endpoint`/client/v3/rooms/${roomId}/messages`
        : endpoint`/client/v1/rooms/${roomId}/relations/${threadId}/m.thread`;
    const { chunk, end, next_batch } = await this.client.call(historyPage, "GET", path, {
      query: { dir: "b", from, limit },
    });
    const events: RoomEvent[] = [];
    for (const json of chunk) {
      const event = await this.#withLatestEdit(roomId, json);
      if (event) events.push(event);
    }
    return { events, next: end ?? next_batch ?? undefined };
  }

  async positionOf(roomId: string, eventId: string): Promise<string | undefined> {
    const path = endpoint`/client/v3/rooms/${roomId}/context/${eventId}`;
    const query = { limit: 0, filter: JSON.stringify({ lazy_load_members: true }) };
    return (await unlessRefused(this.client.call(context, "GET", path, { query })))?.start;
  }

  async #store({ bytes, name, mimeType = "" }: Pick<Upload, "bytes"> & Partial<Upload>): Promise<string> {
    const { content_uri } = await this.client.call(uploaded, "POST", endpoint`/media/v3/upload`, {
      query: { filename: name },
      body: bytes,
      contentType: MIME_TYPE.test(mimeType) ? mimeType : "application/octet-stream",
      timeoutMs: UPLOAD_GRACE_MS + Math.round(bytes.length / SLOWEST_BYTES_PER_MS),
    });
    return content_uri;
  }

  async #readable(event: RoomEvent): Promise<RoomEvent | undefined> {
    if (isCiphertext(event)) return (await this.cipher())?.decrypt(event);
    return !this.#isEncrypted(event.roomId) || suitsEncryptedRoom(event) ? event : undefined;
  }

  /** The event, with the latest edit that the server has bundled with it. */
  async #withLatestEdit(roomId: string, json: unknown): Promise<RoomEvent | undefined> {
    const bundled = bundledEdit.safeParse(json).data?.unsigned["m.relations"]["m.replace"];
    const [found, edit] = [json, bundled].map((raw) => parseEvents(roomId, [raw])[0]?.event);
    const event = found && (await this.#readable(found));
    return event && edit ? { ...event, latestEdit: await this.#readable(edit) } : event;
  }

  async #put(path: string, body: Content): Promise<string> {
    return (await this.client.call(sent, "PUT", path, { body })).event_id;
  }

  async #standingReaction(roomId: string, type: string, targetId: string, key: string): Promise<string> {
    const path = endpoint`/client/v1/rooms/${roomId}/relations/${targetId}/m.annotation/${type}`;
    const visited = new Set<string | undefined>();
    for (let from: string | undefined; !visited.has(from); ) {
      visited.add(from);
      const page = await this.client.call(relationsPage, "GET", path, { query: { from, limit: 100 } });
      for (const { event } of parseEvents(roomId, page.chunk)) {
        if (event.sender !== this.userId) continue;
        if (reaction.safeParse(event.content).data?.["m.relates_to"].key === key) return event.id;
      }
      from = page.next_batch ?? undefined;
    }
    throw new RequestFailure("unavailable", "the same reaction was already there, and has since been removed");
  }

  // Whether a room is encrypted is known only once it is joined.
  #checkJoined(roomId: string): void {
    if (!this.rooms.isJoined(roomId)) throw new RequestFailure("refused", `The bot is not in the room ${roomId}.`);
  }

  #isEncrypted(roomId: string): boolean {
    return this.rooms.encryption(roomId) !== undefined;
  }

  async #forEncryptedRoom(write: Write): Promise<Write> {
    if (isNeverEncrypted(write.type)) return { ...write, content: withoutModule(write.content) };
    const encrypted = await (await this.#requireCipher(write.roomId)).encrypt(write);
    // The tags are needed when the database has been put back, and the key to this event may then be lost with it.
    const tags = pressTagsOf(write);
    return tags.length > 0 ? { ...encrypted, content: withPressTags(encrypted.content, tags) } : encrypted;
  }

  async #requireCipher(roomId: string): Promise<Cipher> {
    const cipher = await this.cipher();
    if (cipher) return cipher;
    throw new RequestFailure(
      "refused",
      `The room ${roomId} is encrypted, and Keymoji runs without encryption; set matrix.encryption to true, and sign in as a device.`,
    );
  }
}
