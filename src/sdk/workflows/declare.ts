import { deliver, isReply, send } from "../answer.ts";
import { log } from "../log.ts";
import { mx } from "../mx.ts";
import type { Mx } from "../mx-types.ts";
import type { Timer } from "../protocol.ts";
import { problem, register } from "../registry.ts";
import { Cards } from "./cards.ts";
import { syntaxErrorsIn } from "./guards.ts";
import { create, explain, timeOut, transition } from "./moves.ts";
import type { FollowUp, Request, WorkflowChange, WorkflowInstance } from "./protocol.ts";
import type { ActionContext, Machine, WorkflowOptions } from "./types.ts";

/**
 * Declares a workflow to the host, which checks and stores it, and registers the handlers that the host calls to drive
 * it.
 */
export function declare(type: string, options: WorkflowOptions): { machine: Machine; cards: Cards } {
  const { states = [], version = 1, guards = {} } = options;
  const entries = Array.isArray(states) ? states.map((name: string) => [name, {}] as const) : Object.entries(states);
  const machine: Machine = { type, version, options, states: new Map(entries) };
  for (const [name, rule] of Object.entries(guards))
    for (const error of syntaxErrorsIn(rule)) problem(`workflow ${type}: guards.${name}: ${error}`);

  const serve = (request: Request): Promise<unknown> => {
    if (request.kind === "create") return create(machine, request.data, request.options);
    return request.kind === "move"
      ? transition(machine, request.id, request.to, request.options)
      : explain(machine, request.id, request.options);
  };
  register("workflow", `workflow:${type}`, serve, describe(machine));

  const cards = new Cards(machine);
  register("timer", `workflow:${type}`, (_mx: Mx, { data: followUp, roomId, messageId }: Timer<FollowUp>) => {
    if (followUp.kind === "timeout") return timeOut(machine, followUp.id, followUp.entry);
    if (followUp.kind === "card") return cards.refresh(followUp, roomId, messageId ?? "");
    return runActions(machine, followUp.instance, followUp.change);
  });
  return { machine, cards };
}

// Unknown keys are passed on, so that the host can name a misspelt one.
function describe({ type, options, states }: Machine): Record<string, unknown> {
  const { data: _data, card: _card, allowedSenders: _senders, guards = {}, ...rest } = options;
  const described = [...states].map(([name, state]) => {
    const { enter: _enter, exit: _exit, set: _set, ...plain } = state ?? {};
    return { ...plain, name };
  });
  const rules = Object.entries(guards).map(([name, guard]) => [name, typeof guard === "function" ? null : guard]);
  return { ...rest, type, states: described, guards: Object.fromEntries(rules) };
}

async function runActions(
  { type, states }: Machine,
  instance: WorkflowInstance,
  change: WorkflowChange,
): Promise<void> {
  const { roomId, threadId, createdBy } = instance;
  const sender = change.actor ?? createdBy ?? mx.userId;
  const where =
    roomId === null ? { roomId: mx.logRoom } : { event: { roomId, sender, threadId: threadId ?? undefined } };
  const say: ActionContext["say"] = (text, options) => deliver(text, { ...options, ...where });
  const ctx: ActionContext = { ...change, instance, data: instance.data, mx, say };
  for (const [state, action] of [
    [change.from, "exit"],
    [change.to, "enter"],
  ] as const) {
    try {
      const reply = state === null ? undefined : await states.get(state)?.[action]?.(ctx);
      if (isReply(reply)) await send(reply, where, false);
    } catch (error) {
      if (error instanceof Error && error.name === "InternalError") throw error;
      log.error(`The ${action} action of ${state} failed for the ${type} ${instance.id}:`, error);
    }
  }
}
