import { type Answerable, send } from "./answer.ts";
import { parseArguments, parseText } from "./arguments.ts";
import { configure, describeConfig, firstUnsetKey } from "./config.ts";
import { currentRun } from "./context.ts";
import { fsm } from "./dialogs.ts";
import { UsageError } from "./errors.ts";
import { toEvent } from "./events.ts";
import { Html } from "./html.ts";
import { closures } from "./keyboard.ts";
import { log } from "./log.ts";
import type { Module } from "./module.ts";
import { mx } from "./mx.ts";
import { toPress } from "./press.ts";
import type { CallbackRef, EventData, Invocation, Outcome, PressData } from "./protocol.ts";
import { type Handler, handlerNamed, handlersOf } from "./registry.ts";
import type { MessageEvent } from "./types.ts";

const DONE: Outcome = { status: "done" };

/** Runs the part of the module that an invocation asks for. */
export async function invoke(module: Module, invocation: Exclude<Invocation, { kind: "load" }>): Promise<Outcome> {
  switch (invocation.kind) {
    case "hook":
      await module[invocation.hook]?.(mx);
      return DONE;
    case "command":
      return runCommand(invocation.name, invocation.event);
    case "state":
      return runState(invocation.state, invocation.event);
    case "press":
      return runPress(module, invocation.callback, invocation.press);
    case "watch":
      return runEach(handlersOf("watcher"), invocation.event);
    case "event": {
      const listeners = handlersOf("on").filter(({ options }) => options.eventType === invocation.event.type);
      return runEach(listeners, invocation.event);
    }
    case "cron":
      return run(handlerNamed("cron", invocation.method), undefined, [mx]);
    case "timer": {
      const { timer } = invocation;
      return run(handlerNamed("timer", invocation.method), timer.roomId ? timer : undefined, [mx, timer]);
    }
    case "provide":
    case "workflow": {
      const provider = handlerNamed(invocation.kind, invocation.method);
      return { status: "done", value: await provider?.run.apply(provider.target, invocation.args) };
    }
    case "release":
      closures.delete(invocation.closure);
      return DONE;
    case "describeConfig":
      return { status: "done", value: describeConfig() };
    case "configure":
      await configure(invocation.key, invocation.given);
      return DONE;
  }
}

async function runCommand(name: string, event: EventData): Promise<Outcome> {
  const key = firstUnsetKey();
  if (key !== undefined) return { status: "unconfigured", key };
  const handler = handlersOf("command").find(({ options, method }) => (options.name ?? method) === name);
  const args = handler?.schema ? await parseArguments(handler.schema, event.args) : event.args;
  return run(handler, event, [mx, toEvent(event), args]);
}

async function runState(state: string, event: EventData): Promise<Outcome> {
  const handler = handlersOf("state").find(({ options }) => options.id === state);
  const payload = handler?.schema ? await parseText(handler.schema, event.body.trim()) : event.body;
  return run(handler, event, [mx, toEvent(event), fsm.context(event), payload]);
}

async function runPress(module: Module, callback: CallbackRef, press: PressData): Promise<Outcome> {
  const closure = "closure" in callback ? closures.get(callback.closure) : undefined;
  if ("closure" in callback && !closure) return DONE;
  const named = "method" in callback ? handlerNamed("callback", callback.method) : undefined;
  const [ctx, save] = toPress(press);
  try {
    return await run(closure ? { target: module, run: closure } : named, press, [ctx]);
  } finally {
    await save();
  }
}

// One watcher's failure must not keep the others from seeing the event.
async function runEach(listeners: Handler[], data: EventData): Promise<Outcome> {
  const event = toEvent(data);
  for (const handler of listeners) {
    try {
      const match = await matchOf(handler, event);
      if (match) await run(handler, data, [mx, event, match]);
    } catch (error) {
      if (error instanceof UsageError) await send(error.message, { event }, false);
      else if (error instanceof Error && error.name === "InternalError") throw error;
      else log.error(`${handler.method} failed:`, error);
    }
  }
  return DONE;
}

function matchOf({ filter }: Handler, event: MessageEvent): unknown {
  if (!(filter instanceof RegExp)) return filter ? filter(event) : true;
  filter.lastIndex = 0;
  return filter.exec(event.body);
}

async function run(
  handler: Pick<Handler, "target" | "run"> | undefined,
  event: Answerable | undefined,
  args: unknown[],
): Promise<Outcome> {
  if (!handler) throw new Error("The handler is no longer part of the module");
  const reply = await handler.run.apply(handler.target, args);
  const isText = typeof reply === "string" && reply.trim() !== "" && !currentRun().answerIds.has(reply);
  if (isText || reply instanceof Html) await send(reply, event ? { event } : { roomId: mx.logRoom }, false);
  return DONE;
}
