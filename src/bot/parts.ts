import type { BotOptions } from "./options.ts";
import { buildDispatch } from "./parts/dispatch.ts";
import { buildFeatures } from "./parts/features.ts";
import { buildFoundations } from "./parts/foundations.ts";
import { buildModules } from "./parts/modules.ts";

/** Every part of one bot, by name, for the layers that start, stop and inspect it. Parts name what they need. */
export type Parts = ReturnType<typeof buildParts>;

export function buildParts(options: BotOptions, signal: AbortSignal) {
  const foundations = buildFoundations(options, signal);
  const features = buildFeatures(foundations, options);
  const modules = buildModules(foundations, features, options);
  return { ...foundations, ...features, ...modules, ...buildDispatch(foundations, features, modules) };
}
