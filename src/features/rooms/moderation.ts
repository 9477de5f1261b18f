import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { markOf } from "../../matrix/marker.ts";
import { withRetries } from "../../matrix/retry.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { envelopeOf, matrixId } from "../messages/answers.ts";
import type { UpgradedRooms } from "../messages/upgraded-rooms.ts";
import { type ActingParts, MEMBER, userId as userIdSchema } from "./parts.ts";

// Each changes only the memberships in `from`, so repeating it does nothing, and a kick never lifts a ban.
const CHANGES = {
  kick: { from: ["join", "invite", "knock"], to: "leave" },
  ban: { from: ["join", "invite", "knock", "leave"], to: "ban" },
  unban: { from: ["ban"], to: "leave" },
};

const common = z.object({ roomId: matrixId, reason: z.string().max(1000).optional() });
const membershipChange = common.extend({
  userId: userIdSchema,
  change: z.enum(["kick", "ban", "unban"]),
});

/** Removing events and members. */
export function moderationCalls(parts: ActingParts & { upgrades: UpgradedRooms }): HostCall[] {
  const { config, homeserver, access, outbox, post, upgrades, userId: bot, isPersonal } = parts;

  function admit(roomId: string, run: Run): void {
    upgrades.requireRoom(roomId, run, config.logRoom);
    run.countSend(config.limits.sendsPerRun);
  }

  function spare(userId: string): void {
    if (access.isOwner(userId))
      throw new PlainError(`${userId} is an owner or the bot itself, so no module may moderate them.`);
  }

  return [
    hostCall(
      "rooms.redact",
      common.extend({ eventId: matrixId }),
      async ({ roomId, eventId, reason }, run) => {
        admit(roomId, run);
        const check = async (): Promise<void> => {
          if (outbox.sentAs(roomId, eventId)?.module === run.caller.key) return;
          const event = await withRetries(() => homeserver.getEvent(roomId, eventId), run.signal);
          const mark = event && markOf(event, bot);
          if (mark?.module === run.caller.key) return;
          const isPersons = isPersonal && event?.sender === bot && !mark && event.stateKey === undefined;
          if (isPersons && run.caller.permissions.includes("own-messages")) return;
          run.requirePermission("moderate", "moderate");
          run.requireRoom(roomId, config.logRoom);
          if (!event) throw new PlainError("The room has no such event that the bot can read.");
          if (event.stateKey !== undefined) throw new PlainError("A module may not redact the room's state.");
          spare(event.sender);
        };
        const txnId = await run.steps.writeAfter("redact", check, (id) =>
          post.event(envelopeOf(id, roomId, run), "m.room.redaction", { redacts: eventId, reason }),
        );
        await run.steps.wait(outbox.eventIdOf(txnId), "send");
      },
      { target: ["eventId"] },
    ),
    hostCall(
      "rooms.membership",
      membershipChange,
      ({ roomId, userId, change, reason }, run) => {
        run.requirePermission("moderate", "moderate");
        run.requireRoom(roomId, config.logRoom);
        admit(roomId, run);
        if (change !== "unban") spare(userId);
        const { from, to } = CHANGES[change];
        const attempt = async (): Promise<void> => {
          const { membership = "leave" } = (await homeserver.getState(roomId, MEMBER, userId)) ?? {};
          if (from.includes(String(membership)))
            await homeserver.setState(roomId, MEMBER, userId, { membership: to, reason });
        };
        return run.steps.task(change, () => withRetries(attempt, run.signal));
      },
      { target: ["roomId", "userId", "change"] },
    ),
  ];
}
