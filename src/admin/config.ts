import * as z from "zod";
import { MASK, type Secrets } from "../base/secrets.ts";
import type { Registry } from "../registry/registry.ts";
import type { Invocation } from "../sdk/protocol.ts";
import { moduleNamed } from "./modules.ts";
import { type Operation, operation, Refusal } from "./operation.ts";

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

/** Modules' settings. Their schemas are the modules' own code, so each module is asked in its sandbox. */
export function configOperations({ registry, secrets }: { registry: Registry; secrets: Secrets }): Operation[] {
  async function ask(name: string, invocation: Invocation, hidden?: string | null): Promise<unknown> {
    const module = moduleNamed(registry, name);
    const result = await module.ask(invocation);
    if (result.status === "done") return result.value;
    if (!("message" in result)) throw new Refusal("unavailable", `${module.name} is not running.`);
    throw new Refusal("invalid", secrets.mask(hidden ? result.message.replaceAll(hidden, MASK) : result.message));
  }

  return [
    operation("config.list", {
      summary: "A module's settings, without the values of secrets",
      role: "owner",
      kind: "read",
      input: z.object({ module: z.string() }),
      async run({ module }) {
        const described = settingsSchema.safeParse(await ask(module, { kind: "describeConfig" })).data;
        if (!described) throw new Refusal("unavailable", `${module} describes its settings wrongly.`);
        return described;
      },
    }),
    operation("config.set", {
      summary: "Sets one of a module's settings from text, or restores its default",
      role: "owner",
      kind: "task",
      input: z.object({ module: z.string(), key: z.string(), text: z.string().nullable() }),
      async run({ module, key, text }) {
        const isSecret = moduleNamed(registry, module).manifest.secretKeys.includes(key);
        await ask(module, { kind: "configure", key, text }, isSecret ? text : null);
      },
    }),
  ];
}
