import { parseArguments, parseText } from "./arguments.ts";
import { configure, describeConfig, firstUnsetKey } from "./config.ts";
import { currentRun } from "./context.ts";
import { fsm } from "./dialogs.ts";
import { toEvent } from "./events.ts";
import { runEach, runHandler } from "./handlers/run.ts";
import { closures } from "./keyboard.ts";
import type { Module } from "./module.ts";
import { mx } from "./mx.ts";
import { toPress } from "./press.ts";
import type { CallbackRef, EventData, Invocation, PressData } from "./protocol.ts";
import { handlerNamed, handlersOf } from "./registry.ts";
import { serveWebhook } from "./webhooks.ts";

/** A command or a webhook cannot run, because a required setting has no value. */
export class Unconfigured extends Error {}

/** Runs the part of the module that an invocation asks for, and resolves to what the host wants back, if anything. */
export async function invoke(module: Module, invocation: Exclude<Invocation, { kind: "load" }>): Promise<unknown> {
  switch (invocation.kind) {
    case "hook":
      return void (await module[invocation.hook]?.(mx));
    case "command":
      return runCommand(invocation.name, invocation.event, invocation.isPiped);
    case "state":
      return runState(invocation.state, invocation.event);
    case "press":
      return runPress(module, invocation.callback, invocation.press);
    case "watch":
      return runEach(handlersOf("watcher"), toEvent(invocation.event));
    case "event": {
      const listeners = handlersOf("on").filter(({ options }) => options.eventType === invocation.event.type);
      return runEach(listeners, toEvent(invocation.event));
    }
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
      return describeConfig();
    case "configure":
      return configure(invocation.key, invocation.given);
  }
}

function requireConfigured(): void {
  const key = firstUnsetKey();
  if (key !== undefined) throw new Unconfigured(key);
}

async function runCommand(name: string, event: EventData, isPiped: boolean): Promise<unknown> {
  requireConfigured();
  const handler = handlersOf("command").find(({ options, method }) => (options.name ?? method) === name);
  const run = currentRun();
  const output = isPiped ? [] : undefined;
  run.piped = output && { roomId: event.roomId, output };
  try {
    await runHandler(handler, {
      event: toEvent(event),
      async args({ event }) {
        const text = event?.args ?? "";
        return [mx, event, handler?.schema ? await parseArguments(handler.schema, text) : text];
      },
    });
  } finally {
    run.piped = undefined;
  }
  return output;
}

function runState(state: string, event: EventData): Promise<void> {
  const handler = handlersOf("state").find(({ options }) => options.id === state);
  return runHandler(handler, {
    event: toEvent(event),
    async args(ctx) {
      const text = ctx.event?.body ?? "";
      return [mx, ctx.event, fsm.context(event), handler?.schema ? await parseText(handler.schema, text.trim()) : text];
    },
  });
}

async function runPress(module: Module, callback: CallbackRef, data: PressData): Promise<void> {
  const run = "closure" in callback ? closures.get(callback.closure) : undefined;
  if ("closure" in callback && !run) return;
  const named = "method" in callback ? handlerNamed("callback", callback.method) : undefined;
  const [press, save] = toPress(data);
  try {
    await runHandler(run ? { kind: "callback", method: run.name, target: module, run } : named, {
      press,
      args: () => [press],
    });
  } finally {
    await save();
  }
}

async function runListeners(name: string, data: unknown): Promise<void> {
  const listeners = handlersOf("listen").filter(
    ({ options }) => String(options.name).normalize("NFC").toLowerCase() === name,
  );
  for (const handler of listeners) await runHandler(handler, { args: () => [mx, data] });
}
