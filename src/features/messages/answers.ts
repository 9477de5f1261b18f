import { setImmediate as nextTurn } from "node:timers/promises";
import * as z from "zod";
import { Locks } from "../../base/async.ts";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import { toEventData } from "../../matrix/content/incoming.ts";
import {
  editContent,
  isSendable,
  kindOf,
  MESSAGE,
  messageContent,
  placed,
  STICKER,
} from "../../matrix/content/outgoing.ts";
import { type Rendered, render, withFooter } from "../../matrix/content/render.ts";
import { split } from "../../matrix/content/split.ts";
import type { Content } from "../../matrix/homeserver.ts";
import { Priority } from "../../matrix/queue/fair-order.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import { type Envelope, type Post, redactionSlot } from "../../matrix/queue/post.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { RawArgs } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { EventData } from "../../sdk/protocol.ts";
import type { Access } from "../access/access.ts";
import type { Keyboards } from "../keyboards/keyboards.ts";
import { keyboardSchema, legendOf } from "../keyboards/spec.ts";
import { handledEvent } from "./handled.ts";
import { type MediaUploader, mediaSchema, mxcUrl } from "./media.ts";
import type { Original, Originals } from "./originals.ts";
import type { UpgradedRooms } from "./upgraded-rooms.ts";

export const matrixId = z.string().min(1).max(255);
const text = z.string().max(1_000_000, "is too long even for several messages; send it as a file");
export const richSchema = z.union([z.strictObject({ text }), z.strictObject({ html: text })]);

export const mentionsSchema = z
  .array(z.string().regex(/^@(room|[^:\s]+:\S+)$/, 'must be a user id or "@room"'))
  .max(200);

export const answerSchema = z.object({
  text: richSchema,
  roomId: matrixId.optional(),
  threadId: matrixId.optional(),
  replyToId: matrixId.optional(),
  addressee: matrixId.optional(),
  editId: matrixId.optional(),
  draft: z.boolean().optional(),
  keyboard: keyboardSchema.optional(),
  media: mediaSchema.optional(),
  emojiMap: z.record(z.string(), mxcUrl).optional(),
  mentions: mentionsSchema.optional(),
  kind: z.enum(["notice", "text", "emote"]).optional(),
  by: z.enum(["reply", "edit", "repost"]).default("edit"),
  replaces: z.object({ id: matrixId, isFirstRepost: z.boolean() }).optional(),
  long: z.enum(["split", "truncate"]).default("split"),
  wait: z.boolean(),
});

type Answer = z.output<typeof answerSchema> & { roomId: string };

/** One message of an answer. */
type Part = Pick<
  Answer,
  "roomId" | "threadId" | "replyToId" | "addressee" | "keyboard" | "media" | "mentions" | "kind" | "draft"
> & {
  rendered: Rendered;
  file: Content | undefined;
};

export interface AnswerParts {
  config: Config;
  store: Store;
  userId: string;
  access: Access;
  rooms: Rooms;
  outbox: Outbox;
  post: Post;
  keyboards: Keyboards;
  originals: Originals;
  uploader: MediaUploader;
  upgrades: UpgradedRooms;
}

// A caption is split before its file is uploaded, so it leaves room for the longest description of one.
const LARGEST_FILE: Content = { file: " ".repeat(5000) };

/** Turns `utils.answer` into writes: a reply, an edit or a repost, in as many messages as it takes. */
export class Answers {
  readonly #turns = new Locks();

  constructor(private readonly parts: AnswerParts) {}

  async answer(given: z.output<typeof answerSchema>, run: Run): Promise<string | undefined> {
    const { config, originals, uploader, keyboards, outbox, upgrades } = this.parts;
    const asked = addressed(given.replaces ? { ...given, editId: undefined } : given, run);
    if (given.replaces && given.editId !== undefined && !this.#isOwn(asked.roomId, given.editId, run))
      throw new PlainError(`editId must be a message that ${run.caller.name} sent in this room.`);
    const { editId, media } = asked;
    upgrades.requireRoom(asked.roomId, run, config.logRoom);
    const pending = editId === undefined ? upgrades.whilePending(asked.roomId, run) : undefined;
    if (pending) await pending;
    const answer = this.#inCurrentRoom(asked);
    const { roomId } = answer;
    run.countSend(config.limits.sendsPerRun);
    outbox.requireRoomFor(run.caller.key);
    if (answer.keyboard) keyboards.requireFewButtons(answer.keyboard);
    const upload = (): Promise<Content> | undefined => media && uploader.prepare(media, roomId, run);
    if (editId === undefined) return this.#send(answer, upload, run);
    // The edited message's id is known already, so the handler need not wait its turn in the queue.
    await run.steps.writeAfter(
      "edit",
      () => this.#spaced(both(originals.find(roomId, editId, run), upload), run),
      (stepId, [original, fresh]) => {
        const file = fresh ?? original.media;
        const [rendered = { body: "" }] = this.#split(answer, file, editId, 1);
        this.#edit(stepId, { rendered, file, ...answer }, editId, original, run);
      },
    );
    return editId;
  }

  /** An answer for a room that has been upgraded goes to its successor, which has none of its messages and threads. */
  #inCurrentRoom(answer: Answer): Answer {
    const { upgrades, outbox } = this.parts;
    const { editId } = answer;
    const roomId = upgrades.current(answer.roomId);
    if (editId !== undefined && !outbox.sentAs(roomId, editId)) {
      // A timer that has followed the upgrade may still edit a message that it left behind.
      const old = upgrades.predecessorOf(answer.roomId);
      return old !== undefined && outbox.sentAs(old, editId) ? { ...answer, roomId: old } : answer;
    }
    return roomId === answer.roomId ? answer : { ...answer, roomId, threadId: undefined, replyToId: undefined };
  }

  /** Edits that have waited could all go on at once, and cutting a long text is slow, so each gets a turn of its own. */
  #spaced<T>(prepared: T | Promise<T>, { caller }: Run): T | Promise<T> {
    if (!(prepared instanceof Promise)) return prepared;
    return prepared.then((value: T) => this.#turns.during(caller.key, () => nextTurn(value)));
  }

  async #send(answer: Answer, upload: () => Promise<Content> | undefined, run: Run): Promise<string | undefined> {
    const { config, outbox, post, userId } = this.parts;
    const { roomId, by, media, long, replaces } = answer;
    const limit = config.limits.sendsPerRun;
    const answersEvent = roomId === run.context?.roomId && answer.replyToId === run.context.eventId;
    const isFirst = answersEvent && run.noteAnswer();
    const mayEdit = isFirst && by === "edit" && !media && run.context?.sender === userId;
    const most = long === "truncate" ? 1 : run.sendsLeft(limit) + 1;
    const texts = this.#split(answer, media && LARGEST_FILE, mayEdit ? answer.replyToId : undefined, most);
    run.countSend(limit, texts.length - 1);

    const queue = (stepId: string, file: Content | undefined): string => {
      const takesPlace = by === "repost" && (isFirst || (answersEvent && replaces?.isFirstRepost));
      const command = mayEdit || takesPlace ? this.#command(run) : undefined;
      const inPlaceOf = replaces ? this.#handled(run) : command;
      const replyToId = answersEvent && by === "repost" ? inPlaceOf?.replyToId : answer.replyToId;
      const ids = texts.map((rendered, index) => {
        const keyboard = index === texts.length - 1 ? answer.keyboard : undefined;
        const { threadId, addressee, mentions } = answer;
        const kind = kindOf(answer);
        if (index > 0)
          return this.#post(
            `${stepId}.${index}`,
            { roomId, threadId, addressee, keyboard, kind, rendered, file: undefined },
            run,
          );
        const part = { roomId, threadId, replyToId, addressee, keyboard, media, mentions, kind, rendered, file };
        if (!command || !mayEdit) return this.#post(stepId, part, run);
        this.#edit(
          stepId,
          part,
          command.id,
          { ref: command.id, type: MESSAGE, media: undefined, isAdopted: true },
          run,
        );
        return command.id;
      });
      if (command && by === "repost" && this.#mayRemove(command, run))
        post.redact(envelopeOf(`${stepId}.command`, roomId, run), command.id);
      if (replaces && this.#isOwn(roomId, replaces.id, run))
        post.redact(envelopeOf(`${stepId}.status`, roomId, run), replaces.id);
      return ids.at(-1) ?? "";
    };
    const isPlain = !answer.keyboard && !media && !mayEdit && by !== "repost" && texts.every(({ body }) => body !== "");
    if (isPlain && !answer.wait) return void run.steps.writeBehind("send", (stepId) => queue(stepId, undefined));
    const last = await run.steps.writeAfter("send", upload, queue);
    if (!answer.wait) return undefined;
    return last === run.context?.eventId ? last : run.steps.wait(outbox.eventIdOf(last), "send");
  }

  /** Whether the module sent the message, or edited its account's command into it. */
  #isOwn(roomId: string, messageId: string, { caller, context }: Run): boolean {
    const { outbox, originals, userId } = this.parts;
    const sent = outbox.sentAs(roomId, messageId);
    if (sent) return sent.module === caller.key && (sent.type === MESSAGE || sent.type === STICKER);
    const isOwnCommand = messageId === context?.eventId && roomId === context.roomId && context.sender === userId;
    return isOwnCommand && originals.adopterOf(messageId) === caller.key;
  }

  /** The text command that the module is answering. */
  #handled(run: Run): EventData | undefined {
    const raw = run.context?.commandOf === run.caller.key ? handledEvent(this.parts.store, run) : undefined;
    return raw?.content.msgtype === "m.text" ? toEventData(raw) : undefined;
  }

  /** The same, while it still stands as it was typed. */
  #command(run: Run): EventData | undefined {
    const { outbox, originals } = this.parts;
    const event = this.#handled(run);
    if (!event) return undefined;
    return originals.adopterOf(event.id) !== undefined || outbox.holds(redactionSlot(event.id)) ? undefined : event;
  }

  #mayRemove({ roomId, sender }: EventData, { caller }: Run): boolean {
    const { userId, access, rooms } = this.parts;
    if (sender === userId) return true;
    return caller.permissions.includes("moderate") && !access.isOwner(sender) && rooms.mayRedact(roomId, userId);
  }

  #split(answer: Answer, file: Content | undefined, editId: string | undefined, most: number): Rendered[] {
    const isEncrypted = this.parts.rooms.encryption(answer.roomId) !== undefined;
    const legend = [this.#legend(answer, editId), answer.keyboard?.typingHint].filter(Boolean).join("\n\n");
    const fits = (rendered: Rendered): boolean => {
      const content = messageContent(withFooter(rendered, legend), file, answer);
      return isSendable(editId === undefined ? content : editContent(editId, content, answer.mentions), isEncrypted);
    };
    return split(render(answer.text, answer.emojiMap), fits, most);
  }

  #legend({ keyboard }: Pick<Answer, "keyboard">, editId: string | undefined): string {
    const shown = keyboard ?? (editId === undefined ? undefined : this.parts.keyboards.onMessage(editId)?.spec);
    return shown ? legendOf(shown.rows) : "";
  }

  #compose(part: Part, editId?: string): { content: Content; bare: Content | undefined } {
    const { rendered, file } = part;
    const legend = this.#legend(part, editId);
    const hint = part.keyboard && this.parts.keyboards.hintFor(part.keyboard, editId);
    const content = messageContent(withFooter(withFooter(rendered, legend), hint ?? ""), file, part);
    if (content.body === "") throw new PlainError("A message needs some text, or media.");
    return { content, bare: legend && (rendered.body || file) ? messageContent(rendered, file, part) : undefined };
  }

  #post(id: string, part: Part, run: Run): string {
    const { post, originals, keyboards } = this.parts;
    const { roomId, keyboard, file } = part;
    const type = part.media?.type === "sticker" ? STICKER : MESSAGE;
    const { content, bare } = this.#compose(part);
    if (type === STICKER) delete content.msgtype;
    const txnId = post.event(envelopeOf(id, roomId, run), type, placed(content, part));
    if (file) originals.rememberMedia(txnId, file);
    if (part.mentions?.length || kindOf(part) !== "notice")
      originals.rememberVoice(txnId, { ...part, kind: kindOf(part) });
    if (keyboard) keyboards.open({ ...part, id: txnId, keyboard, bare: bare && { type, content: bare } }, run);
    return txnId;
  }

  #edit(id: string, part: Part, messageId: string, original: Original, run: Run): void {
    const { post, originals, keyboards } = this.parts;
    const { roomId, keyboard, file } = part;
    const standing = keyboards.onMessage(messageId);
    const { mentions = [] } = part;
    const before = original.voice;
    const kind = part.kind ?? (before?.kind === "notice" ? undefined : before?.kind) ?? kindOf(part);
    const { content, bare } = this.#compose({ ...part, kind }, messageId);
    const pings = mentions.filter((mention) => !before?.mentions?.includes(mention));
    if (before || mentions.length > 0 || kind !== "notice") originals.rememberVoice(original.ref, { kind, mentions });
    const message = bare && { type: original.type, content: bare };
    if (original.isAdopted) originals.adopt(roomId, messageId, original.type === MESSAGE, run);
    const priority = part.draft ? Priority.spareButton : Priority.answer;
    post.edit({ ...envelopeOf(id, roomId, run), priority }, messageId, original.type, content, pings);
    if (file) originals.rememberMedia(original.ref, file);
    if (keyboard) keyboards.open({ ...part, id, messageId, keyboard, bare: message }, run);
    else if (standing) keyboards.rememberBare(standing, message);
  }
}

export function envelopeOf(id: string, roomId: string, run: Run): Envelope {
  return { id, roomId, origin: run.origin, module: run.caller.key };
}

/** Only a handler's first answer may take the place of its command, so a replay must know that one was given. */
export function noteReplayedAnswer({ roomId, replyToId, editId, replaces }: RawArgs, run: Run): void {
  const answersEvent = roomId === undefined || (roomId === run.context?.roomId && replyToId === run.context?.eventId);
  if (answersEvent && (editId === undefined || replaces)) run.noteAnswer();
}

/** An answer that names no room goes to what is being handled. */
function addressed(answer: z.output<typeof answerSchema>, { context }: Run): Answer {
  if (answer.roomId !== undefined) return answer as Answer;
  if (!context)
    throw new PlainError("There is no room to answer in; give utils.answer a roomId, or set logRoom in config.yaml.");
  const { roomId, threadId, eventId } = context;
  if (answer.threadId !== undefined && answer.threadId !== threadId) return { ...answer, roomId };
  return { ...answer, roomId, threadId, replyToId: eventId || undefined };
}

// Stays synchronous where it can, so that calls which are not awaited still take effect in the order they were made.
function both<A, B>(
  first: A | Promise<A>,
  then: () => Promise<B> | undefined,
): [A, B | undefined] | Promise<[A, B | undefined]> {
  if (first instanceof Promise) return first.then(async (value: A) => [value, await then()]);
  return then()?.then((second) => [first, second]) ?? [first, undefined];
}
