import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { isSendable } from "../../matrix/content/outgoing.ts";
import type { Content } from "../../matrix/homeserver.ts";
import { markOf } from "../../matrix/marker.ts";
import { withRetries } from "../../matrix/retry.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { POWER_LEVELS, STATE_PREFIX, whyNotSettable } from "../../sdk/permissions.ts";
import { POLL } from "../../sdk/room-events.ts";
import { envelopeOf, matrixId } from "../messages/answers.ts";
import { type ActingParts, admit, eventContent, eventType, inRoom } from "./parts.ts";

// Clients and bots act on these as on a message, a press, a vote or a step of encryption by the account's owner.
const RESERVED_TYPE = /^(m\.|org\.matrix\.|dev\.keymoji)/i;
const POLL_TYPES = [`${POLL}.start`, `${POLL}.end`];

const pollSchema = z.object({ answers: z.array(z.object({ id: z.string() })), max_selections: z.int().catch(1) });

const pollIdIn = (content: Content): string => String(Object(content["m.relates_to"]).event_id);
const endKey = (pollId: string): string => `poll ended ${pollId}`;

function hasFraction(value: unknown): boolean {
  if (typeof value === "number") return !Number.isSafeInteger(value);
  return typeof value === "object" && value !== null && Object.values(value).some(hasFraction);
}

/** Why a module may not send this event. Undefined if it may. */
function whyNotSendable(type: string, content: Content): string | undefined {
  if (RESERVED_TYPE.test(type) && !POLL_TYPES.includes(type))
    return `The type ${type} is Matrix's own; use utils.answer, event.react or utils.startPoll, or a type such as "org.example.score".`;
  const kind: unknown = Object(content["m.relates_to"]).rel_type;
  if (kind === "m.replace" || kind === "m.annotation" || "m.new_content" in content)
    return "An event of a module's own type may not edit or react to another; use editId or event.react.";
  return undefined;
}

/** Custom events, polls and state. */
export function eventCalls(parts: ActingParts): HostCall[] {
  const { homeserver, store, clock, rooms, outbox, post, userId } = parts;

  function requireSize(content: Content, isEncrypted: boolean): void {
    if (hasFraction(content))
      throw new PlainError("Matrix takes only whole numbers in an event; write a fraction as text.");
    if (!isSendable(content, isEncrypted)) throw new PlainError("The content is too large for one event.");
  }

  async function ownPoll(roomId: string, pollId: string, run: Run): Promise<Content | undefined> {
    const poll = await withRetries(() => homeserver.getEvent(roomId, pollId), run.signal);
    return poll?.type === `${POLL}.start` && markOf(poll, userId)?.module === run.caller.key ? poll.content : undefined;
  }

  async function requireOwnPoll(roomId: string, content: Content, run: Run): Promise<void> {
    if (!(await ownPoll(roomId, pollIdIn(content), run)))
      throw new PlainError(`${run.caller.name} may end only a poll that it started in this room.`);
  }

  const event = inRoom.extend({ type: eventType, content: eventContent });
  return [
    hostCall(
      "rooms.send",
      event,
      async ({ roomId, type, content }, run) => {
        admit(parts, run, "send:events", "send polls or events of its own", roomId);
        const refusal = whyNotSendable(type, content);
        if (refusal) throw new PlainError(refusal);
        requireSize(content, rooms.encryption(roomId) !== undefined);
        outbox.requireRoomFor(run.caller.key);
        const txnId = await run.steps.writeAfter(
          "send",
          () => (type === `${POLL}.end` ? requireOwnPoll(roomId, content, run) : undefined),
          (id) => {
            const key = endKey(pollIdIn(content));
            if (type === `${POLL}.end`) store.setSetting(key, store.setting(key) ?? clock.now());
            // With no list of mentions, a server would look for names and "@room" in a body.
            return post.event(envelopeOf(id, roomId, run), type, { ...content, "m.mentions": {} });
          },
        );
        return run.steps.wait(outbox.eventIdOf(txnId), "send");
      },
      { target: ["roomId", "type"] },
    ),
    hostCall(
      "rooms.poll",
      inRoom.extend({ pollId: matrixId }),
      ({ roomId, pollId }, run) => {
        run.requireRoom(roomId, undefined);
        return run.steps.fetch("poll", async () => {
          const poll = pollSchema.safeParse((await ownPoll(roomId, pollId, run))?.[`${POLL}.start`]).data;
          return (
            poll && {
              answerIds: poll.answers.map(({ id }) => id),
              maxChoices: poll.max_selections,
              endedAt: store.setting<number>(endKey(pollId)),
            }
          );
        });
      },
      { isRead: true },
    ),
    hostCall(
      "rooms.setState",
      event.extend({ stateKey: z.string().max(255) }),
      ({ roomId, type, stateKey, content }, run) => {
        const never = type === POWER_LEVELS ? "use utils.setPowerLevel" : whyNotSettable(type);
        if (never) throw new PlainError(`utils.setState does not set ${type}: ${never}.`);
        admit(parts, run, STATE_PREFIX + type, `set ${type}`, roomId);
        requireSize(content, false);
        const attempt = (): Promise<void> => homeserver.setState(roomId, type, stateKey, content);
        return run.steps.task("setState", () => withRetries(attempt, run.signal), "outside");
      },
      { target: ["roomId", "type", "stateKey"] },
    ),
  ];
}
