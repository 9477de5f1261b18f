import { expect, test, vi } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { Builds } from "../../src/registry/builds.ts";

/** Asks twice for one key, the second time while the first build is under way. */
async function askTwice(dependencies) {
  const builds = new Builds();
  const [started, mayEnd] = [deferred(), deferred()];
  const build = vi.fn(async () => {
    started.resolve();
    await mayEnd.promise;
    return { meta: { dependencies } };
  });
  const first = builds.once("lunch", build);
  await started.promise;
  const second = builds.once("lunch", build);
  mayEnd.resolve();
  return { build, bundles: await Promise.all([first, second]) };
}

test("a bot that asks for a module while another builds it gets the same bundle", async () => {
  const { build, bundles } = await askTwice([]);
  expect(build).toHaveBeenCalledTimes(1);
  expect(bundles[1]).toBe(bundles[0]);
});

test("each bot builds a module with npm packages for itself", async () => {
  const { build, bundles } = await askTwice(["ms@^2"]);
  expect(build).toHaveBeenCalledTimes(2);
  expect(bundles[1]).not.toBe(bundles[0]);
});
