import type { Clock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import type { Store } from "../../db/store.ts";
import { MESSAGE, mediaOf, STICKER, type Voice, voiceOf } from "../../matrix/content/outgoing.ts";
import type { Content, Homeserver, RoomEvent } from "../../matrix/homeserver.ts";
import { markOf } from "../../matrix/marker.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import { withRetries } from "../../matrix/retry.ts";
import type { Run } from "../../sandbox/run.ts";

/** What an edit needs to know of the message that it changes. */
export interface Original {
  /** The key under which `rememberMedia` stores the message's media. */
  ref: string;
  type: string;
  media: Content | undefined;
  /** As it stands now. Undefined for a notice that pings nobody. */
  voice?: Voice | undefined;
  /**
   * The account's owner typed the message, not the bot. The first module to edit it adopts it, and owns it from then
   * on.
   */
  isAdopted?: boolean;
}

const adoptionRef = (messageId: string): string => `adopted ${messageId}`;
const voiceRef = (ref: string): string => `voice ${ref}`;

/** Finds the message that a module wants to edit, and refuses one that is not its own. */
export class Originals {
  constructor(
    private readonly store: Store,
    private readonly outbox: Outbox,
    private readonly homeserver: Homeserver,
    private readonly clock: Clock,
  ) {}

  find(roomId: string, messageId: string, run: Run): Original | Promise<Original> {
    const sent = this.outbox.sentAs(roomId, messageId);
    if (sent) return this.#original(sent.module === run.caller.key, sent.txnId, sent.type, run);
    const adoption = this.#adoption(messageId);
    if (adoption?.roomId === roomId && adoption.module === run.caller.key && adoption.isText)
      return { ...this.#original(true, messageId, MESSAGE, run), isAdopted: true };
    return withRetries(() => this.homeserver.getEvent(roomId, messageId), run.signal).then((event) =>
      this.#fromServer(event, run),
    );
  }

  /** An edit replaces the whole content, so one that changes only the caption must repeat the file. */
  rememberMedia(ref: string, media: Content): void {
    const sql = "INSERT OR REPLACE INTO message_media (ref, content, stored_at) VALUES (?, ?, ?)";
    this.store.run(sql, ref, JSON.stringify(media), this.clock.now());
  }

  /** An edit keeps its message's kind, and pings only those whom the message does not name yet. */
  rememberVoice(ref: string, { kind, mentions }: Voice): void {
    this.rememberMedia(voiceRef(ref), { kind, mentions });
  }

  /** The module that has adopted a message which the account's owner typed. */
  adopterOf(messageId: string): string | undefined {
    const keyboard = "SELECT module FROM keyboards WHERE message_id = ?";
    // The adoption record may have been pruned while the module's keyboard is still on the message.
    return this.#adoption(messageId)?.module ?? this.store.get<{ module: string }>(keyboard, messageId)?.module;
  }

  adopt(roomId: string, messageId: string, isText: boolean, { caller }: Run): void {
    this.rememberMedia(adoptionRef(messageId), { roomId, module: caller.key, isText });
  }

  prune(before: number): void {
    this.store.run("DELETE FROM message_media WHERE stored_at < ?", before);
  }

  #fromServer(event: RoomEvent | undefined, run: Run): Original {
    const { userId } = this.homeserver;
    if (event?.sender !== userId) return this.#original(false, "", "", run);
    const mark = markOf(event, userId);
    const isOwn = mark ? mark.module === run.caller.key : this.#mayAdopt(event.id, run);
    const original = this.#original(isOwn, mark?.txnId ?? event.id, event.type, run);
    const shown = (event.latestEdit?.content["m.new_content"] as Content | undefined) ?? event.content;
    // What the account's owner typed is no text of the module's, whose kind an edit would keep.
    const voice = original.voice ?? (mark && voiceOf(Object(shown)));
    return { ...original, media: original.media ?? mediaOf(event.content), voice, isAdopted: !mark };
  }

  /**
   * When the bot runs on its owner's own account, a module may edit the owner's message that it is handling, unless
   * that is another module's command or another module has adopted it. With `own-messages` it need not be handling it.
   */
  #mayAdopt(messageId: string, run: Run): boolean {
    const { key } = run.caller;
    const holder = this.adopterOf(messageId);
    if (holder !== undefined) return holder === key;
    if (messageId !== run.context?.eventId) return run.caller.permissions.includes("own-messages");
    return (run.context.commandOf ?? key) === key;
  }

  #adoption(messageId: string): { roomId: string; module: string; isText: boolean } | undefined {
    return this.#recall(adoptionRef(messageId));
  }

  #recall<T>(ref: string): T | undefined {
    const row = this.store.get<{ content: string }>("SELECT content FROM message_media WHERE ref = ?", ref);
    return row && (JSON.parse(row.content) as T);
  }

  #original(isOwn: boolean, ref: string, type: string, run: Run): Original {
    if (!isOwn || (type !== MESSAGE && type !== STICKER)) {
      throw new PlainError(`editId must be a message that ${run.caller.name} sent in this room.`);
    }
    return { ref, type, media: this.#recall<Content>(ref), voice: this.#recall<Voice>(voiceRef(ref)) };
  }
}
