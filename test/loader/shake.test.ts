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
  return (await buildBundle(sourceOf(text))).code;
}

test("a module carries only the members of utils, filters and loader that it uses", async () => {
  const least = await scriptOf('await utils.answer(mx, "x", { event }); await filters.text(event)');
  const more = await scriptOf('await utils.request("x"); filters.shape({}); loader.cron("1m")');
  for (const mark of ['"net.request"', "src/sdk/globals/url.ts", "function fitsShape", "function cron"]) {
    expect(least).not.toContain(mark);
    expect(more).toContain(mark);
  }
  expect(least).not.toMatch(/src\/sdk\/(menus|forms|workflows)\/|node_modules/);
});

test("a renamed namespace is shaken too, and one that is passed around stays whole", async () => {
  expect(await scriptOf("u.emit()", "loader, utils as u")).not.toContain('"net.request"');
  expect(await scriptOf("return Object.keys(utils)")).toContain('"net.request"');
});
