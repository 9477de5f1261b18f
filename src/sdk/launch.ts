// The first thing that runs in an instance: it prepares the globals, and then serves the host.

import { bridge } from "./bridge.ts";
import { declareHosts, hasSettings, secretKeys } from "./config.ts";
import { followPromises, type RunContext, repeatChance, seededRandom, withRun } from "./context.ts";
import { describeError, UsageError } from "./errors.ts";
import { replacements } from "./handlers/services.ts";
import { post, settle } from "./host.ts";
import { localiseBuiltins } from "./i18n/format.ts";
import { type Strings, slotsIn } from "./i18n/locale.ts";
import { adopt, isEntry } from "./i18n/translate.ts";
import { invoke, Unconfigured } from "./invoke.ts";
import { log } from "./log.ts";
import { attempt } from "./maybe.ts";
import { Module } from "./module.ts";
import { identity } from "./mx.ts";
import type { Hook, HostMessage, Invocation, Outcome, RawManifest } from "./protocol.ts";
import { declarations, handlers, moduleTraits, problems } from "./registry.ts";
import { RunClock } from "./run-clock.ts";
import { RunSettings } from "./run-settings.ts";
import { selectHandlers } from "./selection.ts";
import { restoreConfig } from "./stored-config.ts";
import { timers } from "./timers.ts";
import { warnOfRawTags } from "./warnings.ts";

const HOOKS: Hook[] = ["onInstall", "onLoad", "onStart", "onStop"];

followPromises();
repeatChance();
localiseBuiltins();
Object.assign(globalThis, timers, { console: { ...log, log: log.info } });

/** Called by the bundle's generated entry, with the module's class. */
export function launch(moduleClass: new () => unknown): void {
  let module: Module | undefined;
  const running = new Map<number, RunContext>();

  function load(invocation: Extract<Invocation, { kind: "load" }>): unknown {
    identity.userId = invocation.userId;
    identity.isPersonal = invocation.isPersonal === true;
    identity.logRoom = invocation.logRoom;
    for (const entry of Object.entries(invocation.services ?? {})) replacements.set(...entry);
    restoreConfig(invocation.config, invocation.roomConfigs);
    const instance = new moduleClass();
    declareHosts(invocation.hostKeys);
    if (instance instanceof Module) module = instance;
    // Commands that the owner has switched off count too, so that their translations are not taken for mistakes.
    const commands = handlers.flatMap(({ kind, method, options }) =>
      kind === "command" ? String(options.name ?? method) : [],
    );
    handlers.splice(0, handlers.length, ...selectHandlers(handlers, invocation.handlers));
    return { ...describe(module), slots: slotsOf(module), commands };
  }

  bridge().receive = (json) => {
    const message = JSON.parse(json) as HostMessage;
    if (message.type === "result") return settle(message);
    const locale = adopt(message);
    if (message.type === "locale") return void Object.assign(running.get(message.run) ?? {}, { locale });
    const { run, prefix, seed, secretSeed, earlier, invocation } = message;
    let generator: (() => number) | undefined;
    const random = (): number => {
      generator ??= seededRandom(seed);
      return generator();
    };
    const context: RunContext = {
      id: run,
      prefix,
      roomId: message.roomId,
      locale,
      random,
      secret: { seed: secretSeed, draws: 0 },
      clock: earlier && new RunClock(earlier.clock ?? []),
      settings: earlier && new RunSettings(earlier.settings ?? [], earlier.outcomes),
      answerIds: new Set(),
      services: new Map(),
    };
    running.set(run, context);
    const conclude = (outcome: Outcome): void => {
      running.delete(run);
      context.clock = undefined;
      context.settings = undefined;
      try {
        post({ type: "outcome", run, outcome });
      } catch (error) {
        // The value is no JSON.
        post({ type: "outcome", run, outcome: toOutcome(error) });
      }
    };
    withRun(context, () =>
      attempt(
        () => (invocation.kind === "load" ? load(invocation) : invoke(module as Module, invocation)),
        (value) => conclude({ status: "done", value }),
        (error) => conclude(toOutcome(error)),
      ),
    );
  };
}

function toOutcome(error: unknown): Outcome {
  if (error instanceof Unconfigured) return { status: "unconfigured", key: error.message };
  if (!(error instanceof UsageError)) return { status: "error", ...describeError(error) };
  warnOfRawTags(error.message);
  return { status: "usage", message: error.message };
}

function describe(module: Module | undefined): RawManifest {
  const mistakes = module ? mistakesIn(module) : ['the class must extend loader.Module; write "extends loader.Module"'];
  return {
    declarations: declarations(handlers),
    isLive: moduleTraits.isLive,
    hooks: HOOKS.filter((hook) => typeof module?.[hook] === "function"),
    hasSettings: hasSettings(),
    secretKeys: secretKeys(),
    problems: [...mistakes.map((message) => ({ message })), ...problems],
  };
}

/** What the host checks the locale files against. */
function slotsOf(module: Module | undefined): Record<string, string[]> {
  const entries = Object.entries((module as { strings?: Strings } | undefined)?.strings ?? {}).filter(([, entry]) =>
    isEntry(entry),
  );
  return Object.fromEntries(entries.map(([key, entry]) => [key, slotsIn(entry)]));
}

function mistakesIn(module: Module): string[] {
  const { strings = {}, config } = module as { strings?: unknown; config?: { get?: unknown } };
  if (typeof strings !== "object" || strings === null)
    return ['strings must be an object of templates, such as { hello: "Hello, {name}" }'];
  const mistakes = Object.entries(strings)
    .filter(([, template]) => !isEntry(template))
    .map(
      ([key]) => `strings.${key} is not a string; write it as a template such as "Hello, {name}", or as { one, other }`,
    );
  if (typeof config === "object" && typeof config?.get !== "function") {
    mistakes.push('config must be made by loader.config; write "config = loader.config({ … })"');
  }
  return mistakes;
}
