import * as z from "zod";
import { durationSchema } from "../../base/duration.ts";
import { PlainError } from "../../base/errors.ts";
import { bulkyCalls, type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { Conversation, JsonObject } from "../../sdk/protocol.ts";
import type { Dialogs } from "./dialogs.ts";
import type { NextState, UserDialogs } from "./user-dialogs.ts";

const conversation = z.object({ roomId: z.string().min(1).max(255), sender: z.string().min(1).max(255) });

export const stateSchema = z.object({
  id: z.string("needs a state from statesGroup, as in @loader.state(Order.dish)").max(255),
  scope: z.enum(["member", "room", "user"], 'must be "member", "room" or "user"').default("member"),
  timeout: durationSchema.optional(),
});

/** `mx.fsm` and `FSMContext`. */
export function dialogCalls(
  dialogs: Dialogs,
  isBuiltin: (module: string) => boolean,
  logRoom: string | undefined,
): HostCall[] {
  function change(
    name: string,
    who: Conversation,
    run: Run,
    edit: (userDialogs: UserDialogs, module: string) => void,
  ): Promise<void> {
    run.requireRoom(who.roomId, logRoom);
    const module = run.caller.key;
    const query = { who, module, act: { steps: run.steps, name }, isCharged: name !== "endDialog" };
    return dialogs.change(query, (userDialogs) => edit(userDialogs, module));
  }

  // A dialog takes its user's next messages, so a module must not be able to put one on just anybody.
  function requireConsent(
    who: Conversation,
    { active: [active] }: UserDialogs,
    state: NextState,
    { context, caller }: Run,
  ): void {
    // The answer to a built-in module may be a secret.
    if (active && !caller.builtin && isBuiltin(active.module))
      throw new PlainError(`${who.sender} is answering a built-in module.`);
    if (who.sender === context?.sender) return;
    if (state.scope === "user")
      throw new PlainError('A dialog of "user" scope can be started only for the user who is being answered.');
    if (active && active.module !== caller.key)
      throw new PlainError(`${who.sender} is in a dialog with another module.`);
  }

  const patch = conversation.extend({ data: z.record(z.string(), z.unknown()), drop: z.array(z.string()) });
  return bulkyCalls({ atOnce: 1 }, [
    hostCall(
      "dialogs.read",
      conversation,
      (who, run) => {
        run.requireRoom(who.roomId, logRoom);
        return dialogs.read(
          { who, module: run.caller.key, act: { steps: run.steps, name: "dialog" } },
          (userDialogs) => {
            const { state, data, history } = userDialogs.of(run.caller.key);
            return { state, data, history };
          },
        );
      },
      { isRead: true },
    ),
    hostCall("dialogs.setState", conversation.extend({ state: stateSchema }), ({ state, ...who }, run) =>
      change("setState", who, run, (userDialogs, module) => {
        requireConsent(who, userDialogs, state, run);
        userDialogs.setState(module, state);
      }),
    ),
    hostCall(
      "dialogs.updateData",
      patch,
      ({ data, drop, ...who }, run) =>
        change("updateData", who, run, (userDialogs, module) =>
          userDialogs.updateData(module, data as JsonObject, drop),
        ),
      { target: ["roomId", "sender"] },
    ),
    hostCall("dialogs.end", conversation.extend({ reason: z.enum(["finish", "clear"]) }), ({ reason, ...who }, run) =>
      change("endDialog", who, run, (userDialogs, module) => userDialogs.end(module, reason)),
    ),
  ]);
}
