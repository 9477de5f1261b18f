import { expect, test } from "vitest";
import { Steps } from "../../../src/jobs/steps.ts";
import { HostCallTable } from "../../../src/sandbox/host-calls.ts";
import { Instance } from "../../../src/sandbox/instance.ts";
import * as forms from "../../../src/sdk/forms/words.ts";
import { slotsIn } from "../../../src/sdk/i18n/locale.ts";
import * as menus from "../../../src/sdk/menus/words.ts";
import * as workflows from "../../../src/sdk/workflows/words.ts";
import { BOT, startBot } from "../../support/bot.ts";

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const slotsOf = (strings) => mapValues(strings, (entry) => slotsIn(entry).sort());

/** The slots of each of a class's own strings, which the answer to its load lists. */
async function declaredSlots(caller, { pool, log, config, store }) {
  const script = caller.bundle;
  const options = { pool, log, caller, script, calls: new HostCallTable(), memoryLimit: config.limits.memory };
  const instance = new Instance({ ...options, placement: "builtin", onUsage() {}, onLost() {} });
  const invocation = { kind: "load", userId: BOT, config: {}, hostKeys: [], handlers: { include: [], exclude: [] } };
  const ending = await instance.invoke({ invocation, steps: Steps.unrecorded(store), prefix: ".", timeoutMs: 20_000 });
  instance.stop();
  return ending.value.slots;
}

test("every built-in module has all its strings, slots and help in German and Russian", async () => {
  const { bot, logged } = await startBot();
  const { modules } = bot.parts.registry;
  expect(modules.length).toBeGreaterThanOrEqual(7);
  expect(logged()).not.toContain("locales/");
  for (const module of modules) {
    const english = await declaredSlots(module, bot.parts);
    const { catalogs } = module.bundle;
    expect(
      catalogs.map(({ tag }) => tag),
      module.name,
    ).toEqual(["de", "ru"]);
    for (const { tag, strings, about } of catalogs) {
      const label = `${module.name} in ${tag}`;
      expect(slotsOf(strings), label).toEqual(mapValues(english, (slots) => slots.sort()));
      const paths = ["$description", ...module.manifest.commands.map(({ name }) => `$help.${name}`)];
      expect(Object.keys(about), label).toEqual(expect.arrayContaining(paths));
      for (const plural of Object.values(strings).filter((entry) => typeof entry === "object"))
        expect(Object.keys(plural).sort(), label).toEqual(
          new Intl.PluralRules(tag).resolvedOptions().pluralCategories.sort(),
        );
    }
  }
}, 30_000);

test.each(Object.entries({ menus, forms, workflows }))("the words of %s are all translated", (_, words) => {
  const hasWords = ([, text]) => /[a-z]/i.test(text.replace(/\{\w+\}/g, ""));
  const english = slotsOf(Object.fromEntries(Object.entries(words.WORDS).filter(hasWords)));
  expect(mapValues(words.TRANSLATIONS, slotsOf)).toEqual({ de: english, ru: english });
});
