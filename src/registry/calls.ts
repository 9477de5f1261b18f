import * as z from "zod";
import type { Secrets } from "../base/secrets.ts";
import type { ModuleValues } from "../data/module-data.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import { SCRIPT_NAME } from "../sandbox/wire.ts";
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

/** `this.log`, and `config.set`. */
export function registryCalls({ registry, reporter, settings, secrets }: RegistryCallParts): HostCall[] {
  return [
    hostCall("log", logLine, ({ level, message }, { caller }) => {
      const traced = message.includes(SCRIPT_NAME)
        ? registry.module(caller.key)?.describe("", message).trim()
        : undefined;
      reporter.relay(level, caller.name, traced ?? message);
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
