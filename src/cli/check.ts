import { pino } from "pino";
import { PlainError } from "../base/errors.ts";
import { configSchema } from "../config/schema.ts";
import { LocalBot } from "../testing/local-bot.ts";
import { CONFIG_OPTION, configFrom, type Subcommand } from "./subcommand.ts";

export const command: Subcommand = {
  options: CONFIG_OPTION,
  takesOperands: true,
  async run(flags, paths) {
    if (paths.length === 0) throw new PlainError("Name the module to check: keymoji check PATH");
    const config = flags.config ? configFrom(flags) : configSchema.parse({});
    const bot = new LocalBot({ config, userId: "@bot:localhost", modulePaths: [], log: pino({ level: "silent" }) });
    const { registry, lifecycle } = bot.parts;
    try {
      await lifecycle.define(paths);
      const modules = registry.modules.filter(({ builtin }) => !builtin);
      const problems = [...registry.problems, ...modules.flatMap((module) => registry.clashesOf(module))];
      if (problems.length > 0) throw new PlainError(problems.join("\n"));
      for (const { name, bundle } of modules) console.log(`${name} ${bundle.meta.version} is valid.`);
      return 0;
    } finally {
      await bot.close();
    }
  },
};
