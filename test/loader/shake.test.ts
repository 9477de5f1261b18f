import { expect, test } from "vitest";
import { buildBundle } from "../../src/loader/bundle.ts";
import { META, sourceOf } from "./support.ts";

/** The script of a module with this command, built against the real SDK. */
async function scriptOf(statement, names = "filters, loader, utils") {
  const text = `import { ${names} } from "keymoji"; ${META}
    export class LunchModule extends loader.Module {
      strings = {};
      @loader.command({ help: "h" }) async a(mx, event) { ${statement}; }
    }`;
  // A long line may be broken inside a string.
  return (await buildBundle(sourceOf(text))).code.replaceAll("\\\n", "");
}

test("a module carries only the members of utils, filters and loader that it uses", async () => {
  const least = await scriptOf('await utils.answer(mx, "x", { event }); await filters.text(event)');
  const more = await scriptOf('await utils.request("x"); filters.shape({}); loader.cron("1m")');
  for (const mark of ['"net.request"', "function orInvalid", "function fitsShape", "function cron"]) {
    expect(least).not.toContain(mark);
    expect(more).toContain(mark);
  }
  const most = await scriptOf("return [menu, wizard, workflow]", "loader, menu, wizard, workflow");
  for (const mark of ["function lookOf", "function cardOf", "function workflow"]) {
    expect(least).not.toContain(mark);
    expect(most).toContain(mark);
  }
  expect(least).not.toMatch(/jexl|ZodType/i);
});

test("a renamed namespace is shaken too, and one that is passed around stays whole", async () => {
  expect(await scriptOf("u.emit()", "loader, utils as u")).not.toContain('"net.request"');
  expect(await scriptOf("return Object.keys(utils)")).toContain('"net.request"');
});
