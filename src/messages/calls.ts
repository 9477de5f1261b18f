import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import type { Config } from "../config/schema.ts";
import type { Keyboards } from "../keyboards/keyboards.ts";
import { type KeyboardRequest, keyboardSchema, legendOf, reactionKey } from "../keyboards/spec.ts";
import type { Content } from "../matrix/homeserver.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Rooms } from "../matrix/rooms.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import type { Run } from "../sandbox/run.ts";
import { MESSAGE, messageContent, placed, requireSendable, STICKER } from "./content.ts";
import { type MediaUploader, mediaSchema, mxcUrl } from "./media.ts";
import type { Original, Originals } from "./originals.ts";
import type { Post } from "./post.ts";
import { render, withFooter } from "./render.ts";

const id = z.string().min(1).max(255);
const text = z.string().max(100_000, "is too long for a Matrix message; shorten it, or send it as a file");

const answerSchema = z.object({
  text: z.union([z.strictObject({ text }), z.strictObject({ html: text })]),
  roomId: id.optional(),
  threadId: id.optional(),
  replyToId: id.optional(),
  addressee: id.optional(),
  editId: id.optional(),
  keyboard: keyboardSchema.optional(),
  media: mediaSchema.optional(),
  emojiMap: z.record(z.string(), mxcUrl).optional(),
  mentions: z
    .array(z.string().regex(/^@(room|[^:\s]+:\S+)$/, 'must be a user id or "@room"'))
    .max(200)
    .optional(),
  wait: z.boolean(),
});

type Answer = z.output<typeof answerSchema> & { roomId: string };

export interface MessageParts {
  config: Config;
  rooms: Rooms;
  outbox: Outbox;
  post: Post;
  keyboards: Keyboards;
  originals: Originals;
  uploader: MediaUploader;
}

/** `utils.answer`, and reactions. */
export function messageCalls({
  config,
  rooms,
  outbox,
  post,
  keyboards,
  originals,
  uploader,
}: MessageParts): HostCall[] {
  function admit(roomId: string, run: Run): void {
    run.requireRoom(roomId, config.logRoom);
    run.countSend(config.limits.sendsPerRun);
  }

  function compose(answer: Answer, keyboard: Pick<KeyboardRequest, "rows"> | undefined, media: Content | undefined) {
    const rendered = render(answer.text, answer.emojiMap);
    const legend = keyboard ? legendOf(keyboard.rows) : "";
    const content = messageContent(withFooter(rendered, legend), media, answer.mentions);
    if (content.body === "") throw new PlainError("A message needs some text, or media.");
    requireSendable(content, rooms.encryption(answer.roomId) !== undefined);
    return { content, bare: legend && (rendered.body || media) ? messageContent(rendered, media) : undefined };
  }

  function sendNew(stepId: string, answer: Answer, media: Content | undefined, run: Run): string {
    const { roomId, keyboard } = answer;
    const type = answer.media?.type === "sticker" ? STICKER : MESSAGE;
    const { content, bare } = compose(answer, keyboard, media);
    if (type === STICKER) delete content.msgtype;
    const envelope = { id: stepId, roomId, origin: run.origin, module: run.caller.key };
    const txnId = post.event(envelope, type, placed(content, answer));
    if (media) originals.rememberMedia(txnId, media);
    if (keyboard) keyboards.open({ ...answer, id: txnId, keyboard, bare: bare && { type, content: bare } }, run);
    return txnId;
  }

  function sendEdit(
    stepId: string,
    answer: Answer,
    messageId: string,
    original: Original,
    fresh: Content | undefined,
    run: Run,
  ): void {
    const { roomId, keyboard } = answer;
    const media = fresh ?? original.media;
    const standing = keyboards.onMessage(messageId);
    const { content, bare } = compose(answer, keyboard ?? standing?.spec, media);
    const message = bare && { type: original.type, content: bare };
    post.edit({ id: stepId, roomId, origin: run.origin, module: run.caller.key }, messageId, original.type, content);
    if (media) originals.rememberMedia(original.ref, media);
    if (keyboard) keyboards.open({ ...answer, id: stepId, messageId, keyboard, bare: message }, run);
    else if (standing) keyboards.rememberBare(standing, message);
  }

  async function answer(given: z.output<typeof answerSchema>, run: Run): Promise<string | undefined> {
    const request = addressed(given, run);
    const { roomId, editId, media } = request;
    admit(roomId, run);
    const upload = (): Promise<Content> | undefined => media && uploader.prepare(media, roomId, run);
    if (editId === undefined) {
      const txnId = await run.steps.writeAfter("send", upload, (stepId, file) => sendNew(stepId, request, file, run));
      return request.wait ? run.steps.wait(outbox.eventIdOf(txnId), { forSendQueue: true }) : undefined;
    }
    // The edited message's id is known already, so the handler need not wait its turn in the queue.
    await run.steps.writeAfter(
      "edit",
      () => both(originals.find(roomId, editId, run), upload),
      (stepId, [original, file]) => sendEdit(stepId, request, editId, original, file, run),
    );
    return editId;
  }

  return [
    hostCall("messages.answer", answerSchema, answer),
    hostCall(
      "messages.react",
      z.object({ roomId: id, eventId: id, key: reactionKey }),
      ({ roomId, eventId, key }, run) => {
        admit(roomId, run);
        const envelope = { roomId, origin: run.origin, module: run.caller.key };
        return run.steps.write("react", (stepId) => post.react({ ...envelope, id: stepId }, eventId, key));
      },
    ),
  ];
}

/** An answer that names no room goes to what is being handled. */
function addressed(answer: z.output<typeof answerSchema>, { occasion }: Run): Answer {
  if (answer.roomId !== undefined) return { ...answer, roomId: answer.roomId };
  if (!occasion)
    throw new PlainError("There is no room to answer in; give utils.answer a roomId, or set logRoom in config.yaml.");
  return { ...answer, roomId: occasion.roomId, threadId: occasion.threadId, replyToId: occasion.eventId };
}

// Stays synchronous where it can, so that calls which are not awaited still take effect in the order they were made.
function both<A, B>(
  first: A | Promise<A>,
  then: () => Promise<B> | undefined,
): [A, B | undefined] | Promise<[A, B | undefined]> {
  if (first instanceof Promise) return first.then(async (value: A) => [value, await then()]);
  return then()?.then((second) => [first, second]) ?? [first, undefined];
}
