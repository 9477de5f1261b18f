import * as z from "zod";
import type { Access } from "../access/access.ts";
import { PlainError } from "../base/errors.ts";
import type { Secrets } from "../base/secrets.ts";
import type { ModuleValues } from "../data/module-data.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import type { Occasion } from "../sandbox/run.ts";
import type { Invocation, ModuleInfo } from "../sdk/protocol.ts";
import type { LoadedModule } from "./loaded-module.ts";
import type { Failure, Registry } from "./registry.ts";
import type { Reporter } from "./reporter.ts";

const settingsSchema = z
  .array(
    z.object({
      key: z.string().max(255),
      description: z.string().max(2000),
      required: z.boolean(),
      secret: z.boolean(),
      readonly: z.boolean(),
      isSet: z.boolean(),
      value: z.unknown().optional(),
      schema: z.unknown().optional(),
    }),
  )
  .max(500);

export interface RegistryCallParts {
  registry: Registry;
  reporter: Reporter;
  settings: ModuleValues;
  secrets: Secrets;
  access: Access;
}

/** A module's log and config, and what built-in modules may learn and change about the others. */
export function registryCalls({ registry, reporter, settings, secrets, access }: RegistryCallParts): HostCall[] {
  async function ask(name: string, invocation: Invocation): Promise<{ value?: unknown; problem?: string }> {
    const module = registry.module(name);
    if (!module) throw new PlainError(`There is no module called ${name}.`);
    const result = await module.ask(invocation);
    if (result.status === "done") return result;
    return { problem: "message" in result ? secrets.mask(result.message) : `${module.name} is not running.` };
  }

  function describe(module: LoadedModule, occasion: Occasion | undefined): ModuleInfo {
    const { name, description, version, tags } = module.bundle.meta;
    const commands = module.manifest.commands.map((command) => ({
      name: registry.wordFor({ module, command }),
      aliases: command.aliases.filter((alias) => registry.command(alias)?.module === module),
      help: command.help,
      usage: command.usage,
      tags: command.tags,
      allowed: !occasion || access.allows(command.allowedFor, occasion.sender, occasion.roomId),
    }));
    const problem = module.problem ?? (registry.clashesOf(module).join("\n") || undefined);
    return { name, description, version, tags, builtin: module.builtin, state: module.state, problem, commands };
  }

  const logLine = z.object({ level: z.enum(["debug", "info", "warn", "error"]), message: z.string().max(10_000) });
  const named = z.object({ module: z.string() });
  return [
    hostCall("log", logLine, ({ level, message }, { caller }) => {
      const text = message.includes("module.js")
        ? registry.module(caller.key)?.describe("", message).trim()
        : undefined;
      reporter.relay(level, caller.name, text ?? message);
    }),
    hostCall(
      "config.set",
      z.object({ key: z.string().max(255), value: z.unknown().optional() }),
      ({ key, value }, { caller, steps }) =>
        steps.write("config.set", () => {
          if (value === undefined) settings.delete(caller.key, key);
          else settings.set(caller.key, key, value);
          if (registry.module(caller.key)?.manifest.secretKeys.includes(key))
            secrets.add(value, `${caller.key} ${key}`);
        }),
    ),
    hostCall("admin.modules", z.object({}), (_, { occasion }) => {
      // Why a module failed can name its files and settings, which are the owner's business.
      const isOwner = !occasion || access.isOwner(occasion.sender);
      const all = [
        ...registry.modules.map((module) => describe(module, occasion)),
        ...registry.failures.map(describeFailure),
      ];
      return isOwner ? all : all.map((info) => ({ ...info, problem: undefined }));
    }),
    hostCall("admin.settings", named, ({ module }, { steps }) =>
      steps.fetch("settings", async () => {
        const { value, problem } = await ask(module, { kind: "describeConfig" });
        const described = settingsSchema.safeParse(value).data;
        if (!described) throw new PlainError(problem ?? `${module} describes its settings wrongly.`);
        return described;
      }),
    ),
    hostCall(
      "admin.configure",
      named.extend({ key: z.string(), text: z.string().nullable() }),
      ({ module, key, text }, { steps }) =>
        steps.fetch("configure", async () => {
          const { problem } = await ask(module, { kind: "configure", key, text });
          return problem === undefined ? {} : { problem };
        }),
    ),
  ];
}

function describeFailure({ label, problem }: Failure): ModuleInfo {
  return {
    name: label,
    description: "",
    version: "",
    tags: [],
    builtin: false,
    state: "failed",
    problem,
    commands: [],
  };
}
