import { loadConfig } from "../../config/load.ts";
import { type Config, configSchema } from "../../config/schema.ts";

export type Flags = Record<string, string | boolean | undefined>;

export interface Subcommand {
  options: Record<string, { type: "string" | "boolean"; short?: string }>;
  takesOperands?: boolean;
  /** Resolves to the exit status. */
  run(flags: Flags, operands: string[]): Promise<number>;
}

export const CONFIG_OPTION: Subcommand["options"] = { config: { type: "string", short: "c" } };

export function configFrom({ config: file }: Flags): Config {
  return loadConfig({ ...(typeof file === "string" && { file }), env: process.env, cwd: process.cwd() });
}

/**
 * The config for a bot that only tries or inspects modules: the defaults unless a file is named, and never the real
 * bot's storage.
 */
export function scratchConfigFrom(flags: Flags): Config {
  const defaults = configSchema.parse({});
  return flags.config ? { ...configFrom(flags), storage: defaults.storage } : defaults;
}

export function textOf(flag: Flags[string]): string | undefined {
  return typeof flag === "string" ? flag : undefined;
}

/** Aborts at the first SIGTERM or SIGINT. */
export function onTermination(): AbortSignal {
  const controller = new AbortController();
  // One Ctrl-C can arrive twice, from the terminal and again from npm, so a second signal does not force an exit.
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => controller.abort());
  return controller.signal;
}
