import type { AnswerSpec, MediaSpec } from "./answer-spec.ts";
import { currentRun } from "./context.ts";
import { toBase64 } from "./globals/base64.ts";
import { call, callLast } from "./host.ts";
import { Html, type Text, toRich } from "./html.ts";
import { closures, toKeyboardSpec } from "./keyboard.ts";
import type { Mx, Service } from "./mx-types.ts";
import type { Media, MessageOptions } from "./types.ts";
import { warnOfRawTags } from "./warnings.ts";

const LONGEST_STATUS = 200;

/** What is being answered: an event or a press. */
export interface Answerable {
  readonly roomId: string;
  readonly sender: string;
  readonly id?: string;
  readonly messageId?: string | undefined;
  readonly threadId?: string | undefined;
}

/** Whom to answer, with no quotation of a pressed message: clients would show the whole card, flattened into one line. */
export function withoutCard({ roomId, sender, threadId, id }: Answerable): Answerable {
  return { roomId, sender, threadId, ...(id !== undefined && { id }) };
}

export type AnswerStyle = Pick<MessageOptions, "by" | "long">;

/** What `answerBy` and `longAnswers` have asked for in this run. */
export const answerStyle: Service<AnswerStyle> = { name: "keymoji.answerStyle", create: () => ({}), shared: false };

export interface AnswerOptions extends MessageOptions {
  /** Replies to this event, in its thread. */
  event?: Answerable | undefined;
  /** Writes to this room instead. */
  roomId?: string | undefined;
  /** Edits this message of the module's own instead of sending a new one. */
  editId?: string | undefined;
  /** For an edit that a later one will replace, such as progress. It is sent only if the rate limit has a write to spare. */
  draft?: boolean | undefined;
}

/** Sends or edits a message, and resolves to the id of the visible one. A plain string is always text. */
export function answer(_mx: Mx, text: Text, options: AnswerOptions = {}): Promise<string> {
  return deliver(text, options);
}

export function deliver(text: Text, options: AnswerOptions): Promise<string> {
  const run = currentRun();
  return send(text, options, true).then((id = "") => {
    run.answerIds.add(id);
    const { event, editId, roomId = event?.roomId } = options;
    const isNews = editId === undefined || editId === run.status?.id || options.by === "repost";
    if (id && isNews) run.status = isStatus(text, options) ? { id, roomId } : undefined;
    return id;
  });
}

/** A repost removes a status, so this must hold for nothing that a reader would miss. */
function isStatus(text: Text, { replyMarkup, media }: MessageOptions): boolean {
  const line = text instanceof Html ? text.toString().replace(/<[^<>]*>/g, "") : String(text);
  return !replyMarkup && !media && line.length <= LONGEST_STATUS && /^.*(?:…|\.\.\.)$/.test(line.trim());
}

/** What a repost takes the place of, besides its command: the message that it names, or else the handler's status. */
function replacedBy({ by, editId }: AnswerOptions, roomId: string | undefined): AnswerSpec["replaces"] {
  if (editId !== undefined && by !== "repost") return undefined;
  const run = currentRun();
  const { status, hasReposted } = run;
  const id = editId ?? (status && (roomId ?? status.roomId) === (status.roomId ?? roomId) ? status.id : undefined);
  run.hasReposted = true;
  if (id === status?.id) run.status = undefined;
  return id === undefined ? undefined : { id, isFirstRepost: !hasReposted };
}

/** Whether what a handler returned is to be sent. */
export function isReply(reply: unknown): reply is Text {
  if (typeof reply !== "string") return reply instanceof Html;
  return reply.trim() !== "" && !currentRun().answerIds.has(reply);
}

export function send(text: Text, options: AnswerOptions, wait: boolean): Promise<string | undefined> {
  try {
    const spec = toSpec(text, options, wait);
    if (!spec) return Promise.resolve(undefined);
    const sent = call("messages.answer", spec);
    const callback = spec.keyboard?.callback;
    if (callback && "closure" in callback) sent.catch(() => closures.delete(callback.closure));
    return sent;
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Sends a text as the last thing that a run does. */
export function sendLast(text: Text, options: Pick<AnswerOptions, "event" | "roomId">): void {
  const spec = toSpec(text, options, false);
  if (spec) callLast("messages.answer", spec);
}

/** Undefined when the text has gone to the next command of a pipeline instead. */
function toSpec(text: Text, options: AnswerOptions, wait: boolean): AnswerSpec | undefined {
  const { event, editId, replyMarkup, media, emojiMap, mentions } = options;
  const roomId = options.roomId ?? event?.roomId;
  const source = roomId === event?.roomId ? event : undefined;
  const { piped, services } = currentRun();
  warnOfRawTags(text);
  if (piped && (roomId ?? piped.roomId) === piped.roomId && !replyMarkup && !media && !editId)
    return void piped.output.push(toRich(text));
  const style = services.get(answerStyle) as AnswerStyle | undefined;
  // A timer that a webhook set has a room, but no message or sender.
  const answeredId = source?.id || source?.messageId || undefined;
  const { thread } = options;
  const threadId = typeof thread === "string" ? thread : (source?.threadId ?? (thread ? answeredId : undefined));
  const leavesThread = threadId !== source?.threadId;
  const by = options.by ?? style?.by;
  return {
    text: toRich(text),
    roomId,
    threadId,
    replyToId: leavesThread ? undefined : answeredId,
    addressee: event?.sender || undefined,
    editId,
    media: media && toMediaSpec(media),
    emojiMap,
    mentions: typeof mentions === "string" ? [mentions] : mentions && [...mentions],
    draft: options.draft,
    kind: options.kind,
    by,
    replaces: by === "repost" ? replacedBy(options, roomId) : undefined,
    long: options.long ?? style?.long,
    keyboard: replyMarkup && toKeyboardSpec(replyMarkup),
    wait,
  };
}

export function toMediaSpec({ data, ...described }: Media): MediaSpec {
  return { ...described, base64: data === undefined ? undefined : bodyToBase64(data) };
}

export function bodyToBase64(body: Uint8Array | ArrayBuffer | string): string {
  if (typeof body === "string") return toBase64(new TextEncoder().encode(body));
  return toBase64(body instanceof Uint8Array ? body : new Uint8Array(body));
}
