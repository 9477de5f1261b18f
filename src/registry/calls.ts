import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import type { Secrets } from "../base/secrets.ts";
import type { ModuleValues } from "../data/module-data.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import { SCRIPT_NAME } from "../sandbox/wire.ts";
import { fold } from "./manifest.ts";
import type { Registry } from "./registry.ts";
import type { Reporter } from "./reporter.ts";

export interface RegistryCallParts {
  registry: Registry;
  reporter: Reporter;
  settings: ModuleValues;
  secrets: Secrets;
}

const logLine = z.object({ level: z.enum(["debug", "info", "warn", "error"]), message: z.string().max(10_000) });
const setting = z.object({ key: z.string().max(255), value: z.unknown().optional() });

const libraryCall = z.object({ module: z.string().max(64), method: z.string().max(255), args: z.array(z.unknown()) });

/** `this.log`, `config.set`, and calls between modules. */
export function registryCalls({ registry, reporter, settings, secrets }: RegistryCallParts): HostCall[] {
  return [
    hostCall("log", logLine, ({ level, message }, { caller }) => {
      const traced = message.includes(SCRIPT_NAME)
        ? registry.module(caller.key)?.describe("", message).trim()
        : undefined;
      reporter.relay(level, caller.name, traced ?? message);
    }),
    hostCall("library.call", libraryCall, async ({ module: name, method, args }, { caller, steps }) => {
      if (!caller.requires?.includes(fold(name))) throw new PlainError(`To call ${name}, add it to Meta.requires.`);
      const library = registry.available(name);
      if (!library) throw new PlainError(`${name} is not running.`);
      const { provides } = library.manifest;
      if (!provides.has(method))
        throw new PlainError(`${name} provides no ${method}. It provides: ${[...provides].join(", ") || "nothing"}.`);
      const result = await library.run({ kind: "provide", method, args }, undefined, steps.nested("library"));
      if (result.status === "done") return { value: result.value };
      if (result.status === "usage") return { usage: result.message };
      throw new PlainError(
        `${name}.${method} failed${result.status === "error" ? `: ${secrets.mask(result.message)}` : "."}`,
      );
    }),
    hostCall("config.set", setting, ({ key, value }, { caller, steps }) =>
      steps.write("config.set", () => {
        if (value === undefined) settings.delete(caller.key, key);
        else settings.set(caller.key, key, value);
        if (registry.module(caller.key)?.manifest.secretKeys.includes(key)) secrets.add(value, `${caller.key} ${key}`);
      }),
    ),
  ];
}
