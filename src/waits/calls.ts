import * as z from "zod";
import { durationSchema } from "../base/duration.ts";
import { PlainError } from "../base/errors.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import type { Quota } from "../store/quota.ts";
import type { Waits } from "./waits.ts";

const LONGEST_MS = 10 * 60_000;
const timeout = durationSchema.refine(
  (ms) => ms > 0 && ms <= LONGEST_MS,
  "must be at most 10m; use a dialog for a longer exchange",
);
const byId = z.object({ id: z.string().max(64) });

/** `mx.waitFor`. */
export function waitCalls(waits: Waits, quota: Quota): HostCall[] {
  return [
    hostCall(
      "waits.open",
      z.object({ takesReply: z.boolean(), timeout }),
      ({ takesReply, timeout }, { occasion, caller, steps }) => {
        if (!occasion)
          throw new PlainError("mx.waitFor needs a user to wait for, so it works only while answering one.");
        return steps.write("openWait", (id) => {
          waits.open({ id, module: caller.key }, occasion.roomId, takesReply ? occasion.sender : null, timeout);
          return id;
        });
      },
    ),
    hostCall("waits.result", byId, ({ id }, run) => waits.result(id, run)),
    hostCall("waits.resolve", byId.extend({ result: z.unknown() }), ({ id, result }, { caller, steps }) =>
      steps.write("resolveWait", () =>
        waits.resolve({ id, module: caller.key }, JSON.parse(quota.encode(result ?? null))),
      ),
    ),
  ];
}
