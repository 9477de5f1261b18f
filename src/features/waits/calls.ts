import * as z from "zod";
import { durationSchema } from "../../base/duration.ts";
import { PlainError } from "../../base/errors.ts";
import type { Quota } from "../../db/quota.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Waits } from "./waits.ts";

const LONGEST_MS = 366 * 24 * 60 * 60_000;
const MOST_HELD = 1000;
const timeout = durationSchema.refine((ms) => ms > 0 && ms <= LONGEST_MS, "must be more than 0, and at most a year");
const byId = z.object({ id: z.string().max(64) });

/** `mx.waitFor`. A module that calls the host by hand need never collect a wait, so what it leaves is bounded. */
export function waitCalls(waits: Waits, quota: Quota): HostCall[] {
  return [
    hostCall(
      "waits.open",
      z.object({ takesReply: z.boolean(), timeout }),
      ({ takesReply, timeout }, { context, caller, steps }) => {
        if (!context)
          throw new PlainError("mx.waitFor needs a user to wait for, so it works only while answering one.");
        return steps.write("openWait", (id) => {
          if (waits.heldBy(caller.key).count >= MOST_HELD)
            throw new PlainError(`A module may have at most ${MOST_HELD} waits at once; use a dialog for more.`);
          waits.open(
            { id, module: caller.key, job: steps.owner.jobId },
            context.roomId,
            takesReply ? context.sender : null,
            timeout,
          );
          return id;
        });
      },
      { target: ["takesReply"] },
    ),
    hostCall("waits.result", byId, ({ id }, run) => waits.result(id, run), { idle: true }),
    hostCall(
      "waits.resolve",
      byId.extend({ result: z.unknown() }),
      ({ id, result = null }, run) => {
        const { key } = run.caller;
        if (run.tally.hasEndedWait) throw new PlainError("A press ends only one wait.");
        run.tally.hasEndedWait = true;
        return run.steps.write("resolveWait", () => {
          const bytes = Buffer.byteLength(quota.encode(result));
          if (!quota.hasRoom(key, waits.heldBy(key).bytes + bytes)) throw quota.refusal();
          waits.resolve({ id, module: key }, result);
        });
      },
      { target: ["id"] },
    ),
  ];
}
