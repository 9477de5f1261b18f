import * as z from "zod";
import { messageOf, PlainError } from "../../base/errors.ts";
import { fromMarkdown } from "../../matrix/content/markdown.ts";
import { isSendable, MESSAGE, messageContent } from "../../matrix/content/outgoing.ts";
import { render } from "../../matrix/content/render.ts";
import { split } from "../../matrix/content/split.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { BroadcastResult } from "../../sdk/helpers/protocol.ts";
import type { Rich } from "../../sdk/protocol.ts";
import { reactionKey } from "../keyboards/spec.ts";
import {
  type AnswerParts,
  Answers,
  answerSchema,
  envelopeOf,
  matrixId,
  noteReplayedAnswer,
  richSchema,
} from "./answers.ts";

/** `utils.answer`, reactions, broadcasts and Markdown. */
export function messageCalls(parts: AnswerParts): HostCall[] {
  const { config, post, outbox } = parts;
  const answers = new Answers(parts);
  return [
    hostCall("messages.answer", answerSchema, (answer, run) => answers.answer(answer, run), {
      mayBeLast: true,
      target: ["roomId", "replyToId", "editId"],
      incidental: ["closure", "replaces"],
      onReplay: noteReplayedAnswer,
    }),
    hostCall(
      "messages.react",
      z.object({ roomId: matrixId, eventId: matrixId, key: reactionKey }),
      ({ roomId, eventId, key }, run) => {
        run.requireRoom(roomId, config.logRoom);
        run.countSend(config.limits.sendsPerRun);
        outbox.requireRoomFor(run.caller.key);
        return run.steps.write("react", (stepId) => post.react(envelopeOf(stepId, roomId, run), eventId, key));
      },
      { target: ["eventId", "key"] },
    ),
    hostCall(
      "messages.broadcast",
      z.object({ roomIds: z.array(matrixId), text: richSchema }),
      (given, run) => broadcast(parts, [...new Set(given.roomIds)], given.text, run),
      { target: ["roomIds"] },
    ),
    hostCall(
      "rooms.key",
      z.object({ roomId: matrixId }),
      ({ roomId }, { steps }) => steps.read("roomKey", () => parts.upgrades.keyOf(roomId)),
      { isRead: true },
    ),
    hostCall("messages.markdown", z.object({ source: z.string().max(100_000) }), ({ source }) => fromMarkdown(source), {
      bulky: { atOnce: 1 },
      isRead: true,
    }),
  ];
}

async function broadcast(
  { post, outbox, upgrades }: AnswerParts,
  roomIds: string[],
  text: Rich,
  run: Run,
): Promise<BroadcastResult[]> {
  run.requirePermission("send:any-room", "broadcast");
  outbox.requireRoomFor(run.caller.key);
  // Every room gets the same text, so it is cut to what an encrypted one takes.
  const [rendered] = split(render(text), (part) => isSendable(messageContent(part, undefined), true), 1);
  if (!rendered?.body) throw new PlainError("A broadcast needs some text.");
  run.countBroadcast(roomIds.length);
  const content = messageContent(rendered, undefined);
  const module = run.caller.key;
  // It uses the module's share of the queue, so that the user who asked for it is still answered meanwhile.
  const queued = await run.steps.write("broadcast", (stepId) =>
    roomIds.map((roomId, index) => ({
      roomId,
      txnId: post.event(
        { id: `${stepId}.${index}`, roomId: upgrades.current(roomId), origin: module, module },
        MESSAGE,
        content,
      ),
    })),
  );
  const results = queued.map(({ roomId, txnId }) =>
    outbox.eventIdOf(txnId).then(
      (eventId): BroadcastResult => ({ roomId, ok: true, eventId }),
      (error: unknown): BroadcastResult => ({ roomId, ok: false, error: messageOf(error) }),
    ),
  );
  return run.steps.wait(Promise.all(results), "send");
}
