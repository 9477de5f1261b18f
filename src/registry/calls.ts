import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import { hostKeysOf } from "../base/hosts.ts";
import { LOG_LEVELS } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { ModuleSettings } from "../features/storage/settings.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import type { Caller } from "../sandbox/run.ts";
import { SCRIPT_NAME } from "../sandbox/wire.ts";
import { LoadedModule } from "./loaded-module.ts";
import { fold, parseManifest, wordsOf } from "./manifest.ts";
import type { Registry } from "./registry.ts";
import type { Reporter } from "./reporter.ts";
import type { Selection } from "./selection.ts";

export interface RegistryCallParts {
  registry: Registry;
  reporter: Reporter;
  settings: ModuleSettings;
  secrets: Secrets;
  selection: Selection;
}

const logLine = z.object({ level: z.enum(LOG_LEVELS), message: z.string().max(10_000) });
const setting = z.object({ key: z.string().max(255), value: z.unknown().optional() });
const roomSetting = setting.extend({ roomId: z.string().regex(/^!\S{1,254}$/, "must be a room's id") });

const libraryCall = z.object({ module: z.string().max(64), method: z.string().max(255), args: z.array(z.unknown()) });

// While a module is being installed, the registry still holds the one that it replaces.
const moduleOf = (caller: Caller): LoadedModule | undefined => (caller instanceof LoadedModule ? caller : undefined);

function requireNoHost({ permissions }: Caller, key: string): void {
  if (hostKeysOf(permissions).includes(key))
    throw new PlainError(
      `${key} holds a host that the module may reach, so only an owner can set it, with .cfg or in the panel.`,
    );
}

/** The host calls behind `this.log`, changes of settings, `loader.handlers()`, and calls between modules. */
export function registryCalls({ registry, reporter, settings, secrets, selection }: RegistryCallParts): HostCall[] {
  return [
    hostCall(
      "log",
      logLine,
      ({ level, message }, { caller }) => {
        const traced = message.includes(SCRIPT_NAME) ? moduleOf(caller)?.describe("", message).trim() : undefined;
        reporter.relay(level, caller.name, traced ?? message);
      },
      { isRead: true },
    ),
    hostCall("library.call", libraryCall, async ({ module: name, method, args }, { caller, steps }) => {
      if (!caller.requires?.includes(fold(name))) throw new PlainError(`To call ${name}, add it to Meta.requires.`);
      const library = registry.available(name);
      if (!library) throw new PlainError(`${name} is not running.`);
      const { provides } = library.manifest;
      if (!provides.has(method))
        throw new PlainError(`${name} provides no ${method}. It provides: ${[...provides].join(", ") || "nothing"}.`);
      const result = await library.run({
        invocation: { kind: "provide", method, args },
        steps: steps.nested("library"),
      });
      if (result.status === "done") return { value: result.value };
      if (result.status === "usage") return { usage: result.message };
      throw new PlainError(
        `${name}.${method} failed${result.status === "error" ? `: ${secrets.mask(result.message)}` : "."}`,
      );
    }),
    hostCall(
      "handlers.declare",
      z.object({ declarations: z.unknown() }),
      ({ declarations }, { caller }) => {
        const module = moduleOf(caller);
        if (!module?.manifest.isLive)
          throw new PlainError("To change handlers, write live = loader.handlers() as a field of the class.");
        const { key, bundle, manifest: before } = module;
        const raw = { declarations, hooks: [], hasSettings: false, secretKeys: [], problems: [], isLive: true };
        const { commands, watches, eventTypes } = parseManifest(raw, bundle, selection.handlersOf(key));
        const known = new Set(before.commands.map((command) => wordsOf(command).join()));
        const added = commands.filter((command) => !known.has(wordsOf(command).join()));
        const [clash] = registry.clashesOf({ key, bundle, manifest: { ...before, commands: added } });
        if (clash) throw new PlainError(clash);
        module.redeclare({ ...before, commands, watches, eventTypes });
      },
      { isRead: true, isRedone: true, target: [] },
    ),
    hostCall(
      "config.set",
      setting,
      ({ key, value }, { caller, steps }) =>
        steps.write("config.set", () => {
          requireNoHost(caller, key);
          if (value === undefined) settings.delete(caller.key, key);
          else settings.set(caller.key, key, value);
          if (moduleOf(caller)?.manifest.secretKeys.includes(key)) secrets.add(value, `${caller.key} ${key}`);
        }),
      { target: ["key"] },
    ),
    hostCall(
      "config.setInRoom",
      roomSetting,
      ({ roomId, key, value }, { caller, steps }) =>
        steps.write("config.setInRoom", () => settings.rooms.set(caller.key, roomId, key, value)),
      { target: ["roomId", "key"] },
    ),
  ];
}
