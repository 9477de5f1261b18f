import { parseArguments, parseText } from "./arguments.ts";
import { checkSetting, configure, describeConfig, firstUnsetKey } from "./config.ts";
import { currentRun } from "./context.ts";
import { fsm } from "./dialogs.ts";
import { fullEventPattern, matchesModuleEvent, matchesName } from "./event-patterns.ts";
import { toEvent } from "./events.ts";
import { isKeptBy, type Occurrence, runEach, runHandler } from "./handlers/run.ts";
import { closures } from "./keyboard.ts";
import { andFinally, andThen, type Maybe } from "./maybe.ts";
import type { Module } from "./module.ts";
import { mx } from "./mx.ts";
import { pillsIn } from "./pills.ts";
import { toPress } from "./press.ts";
import type { CallbackRef, EventData, Hook, Invocation, PressData, Rich } from "./protocol.ts";
import { handlerNamed, handlers, handlersOf } from "./registry.ts";
import { definitionOf, fromText, type Schema } from "./schema.ts";
import { followUpgrade, noteStored } from "./stored-config.ts";
import { warnOnce } from "./warnings.ts";
import { serveWebhook } from "./webhooks.ts";

/** A command or a webhook cannot run, because a required setting has no value. */
export class Unconfigured extends Error {}

/** Runs the part of the module that an invocation asks for, and gives what the host wants back, if anything. */
export function invoke(module: Module, invocation: Exclude<Invocation, { kind: "load" }>): Maybe<unknown> {
  switch (invocation.kind) {
    case "hook":
      return runHook(module, invocation.hook);
    case "command":
      return runCommand(invocation.name, invocation.event, invocation.isPiped);
    case "state":
      return runState(invocation.state, invocation.event);
    case "press":
      return runPress(module, invocation.callback, invocation.press);
    case "watch":
      return runEach(handlersOf("watcher"), toEvent(invocation.event));
    case "event": {
      const listeners = handlersOf("on").filter(({ options }) =>
        matchesName(String(options.eventType), invocation.event.type),
      );
      return runEach(listeners, toEvent(invocation.event));
    }
    case "intercept":
      return isKeptBy(handlersOf("intercept"), toEvent(invocation.event));
    case "listen":
      return runListeners(invocation.name, invocation.data);
    case "cron":
      return runHandler(handlerNamed("cron", invocation.method), { args: () => [mx] });
    case "timer": {
      const { method, timer } = invocation;
      return runHandler(handlerNamed("timer", method), {
        source: timer.roomId ? timer : undefined,
        args: () => [mx, timer],
      });
    }
    case "provide":
    case "workflow": {
      const provider = handlerNamed(invocation.kind, invocation.method);
      return provider?.run.apply(provider.target, invocation.args);
    }
    case "webhook": {
      requireConfigured();
      const handler = handlersOf("webhook").find(({ options }) => options.name === invocation.name);
      return serveWebhook(handler, invocation.request);
    }
    case "release":
      return void closures.delete(invocation.closure);
    case "describeConfig":
      return describeConfig(invocation.roomId);
    case "configure":
      return configure(invocation.key, invocation.given, invocation.roomId);
    case "checkSetting":
      return checkSetting(invocation.key, invocation.value);
    case "settingChanged":
      return noteStored(invocation.key, invocation.value);
    case "roomUpgraded":
      return followUpgrade(invocation.from, invocation.to);
  }
}

function runHook(module: Module, hook: Hook): Maybe<void> {
  return andThen(module[hook]?.(mx), (result) => {
    if (result !== false) return;
    const remedy = hook === "onInstall" || hook === "onLoad" ? "keep the module from loading" : "report a failure";
    warnOnce(`${hook} returned false, which changes nothing. To ${remedy}, throw an Error that says why.`);
  });
}

function requireConfigured(): void {
  const key = firstUnsetKey();
  if (key !== undefined) throw new Unconfigured(key);
}

function runCommand(name: string, data: EventData, isPiped: boolean): Maybe<unknown> {
  requireConfigured();
  const handler = handlers.find(({ kind, options, method }) => kind === "command" && (options.name ?? method) === name);
  const occurrence: Occurrence = {
    event: toEvent(data),
    args({ event }) {
      const text = event?.args ?? "";
      if (!handler?.schema) return [mx, event, text];
      return parseArguments(handler.schema, text, event && pillsIn(event)).then((parsed) => [mx, event, parsed]);
    },
  };
  if (!isPiped) return runHandler(handler, occurrence);
  const run = currentRun();
  const output: Rich[] = [];
  run.piped = { roomId: data.roomId, output };
  return andFinally(
    () => andThen(runHandler(handler, occurrence), () => output),
    () => {
      run.piped = undefined;
    },
  );
}

function runState(state: string, event: EventData): Maybe<void> {
  const handler = handlersOf("state").find(({ options }) => options.id === state);
  return runHandler(handler, {
    event: toEvent(event),
    args(ctx) {
      const text = ctx.event?.body ?? "";
      const value: Maybe<unknown> = handler?.schema
        ? parseAnswer(handler.schema, text.trim(), ctx.event ?? event)
        : text;
      return andThen(value, (parsed) => [mx, ctx.event, fsm.context(event), parsed]);
    },
  });
}

/** An object's fields are filled as a command's arguments are, unless the answer is the whole object in JSON. */
function parseAnswer(
  schema: Schema,
  text: string,
  { content, body }: Pick<EventData, "content" | "body">,
): Promise<unknown> {
  const isJson = text.startsWith("{") && typeof fromText(schema, text) === "object";
  if (isJson || !definitionOf(schema).shape) return parseText(schema, text);
  return parseArguments(schema, text, pillsIn({ content, body, args: text }));
}

function runPress(module: Module, callback: CallbackRef, data: PressData): Maybe<void> {
  const run = "closure" in callback ? closures.get(callback.closure) : undefined;
  if ("closure" in callback && !run) return undefined;
  const named = "method" in callback ? handlerNamed("callback", callback.method) : undefined;
  const handler = run ? { kind: "callback" as const, method: run.name, target: module, run } : named;
  const [press, save] = toPress(data);
  return andFinally(() => runHandler(handler, { press, args: () => [press] }), save);
}

async function runListeners(name: string, data: unknown): Promise<void> {
  const listeners = handlersOf("listen").filter(({ options }) =>
    matchesModuleEvent(fullEventPattern(String(options.name)), name),
  );
  for (const handler of listeners) await runHandler(handler, { args: () => [mx, data, name] }, false);
}
