import { pino } from "pino";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { describeCandidate } from "../../manage/install/review.ts";
import { Registry } from "../../registry/registry.ts";
import { LocalBot } from "../../testing/local-bot.ts";

export type Description = ReturnType<typeof describeCandidate>;

/** Builds and constructs modules beside the built-in ones, but runs no hook. Throws all that is wrong with them. */
export async function validate(paths: string[], config: Config): Promise<Description[]> {
  const bot = new LocalBot({ config, userId: "@bot:localhost", modulePaths: [], log: pino({ level: "silent" }) });
  const { registry, lifecycle, selection } = bot.parts;
  try {
    await lifecycle.define(paths);
    const modules = registry.modules.filter(({ builtin }) => !builtin);
    const problems = [...registry.problems, ...modules.flatMap((module) => registry.clashesOf(module))];
    if (problems.length > 0) throw new PlainError(problems.join("\n"));
    // Each is described alone, since what it requires need not be here.
    return modules.map((module) => describeCandidate(module, new Registry(selection, config.prefix)));
  } finally {
    await bot.close();
  }
}
