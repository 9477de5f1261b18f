import { expect, test, vi } from "vitest";
import { Builds } from "../../src/registry/builds.ts";

const threeAtOnce = (build) => {
  const builds = new Builds();
  return Promise.allSettled([1, 2, 3].map(() => builds.once("key", build)));
};
const slowBuild = () => vi.fn(() => new Promise((resolve) => setImmediate(resolve, { meta: { dependencies: [] } })));

test("bots that ask for a module while it is being built share that build", async () => {
  const build = slowBuild();
  const results = await threeAtOnce(build);
  expect(build).toHaveBeenCalledTimes(1);
  expect(new Set(results.map(({ value }) => value)).size).toBe(1);
});

test("after a failed build, one of those who waited tries again for the rest", async () => {
  const build = slowBuild().mockRejectedValueOnce(new Error("No memory"));
  const results = await threeAtOnce(build);
  expect(results.map(({ status }) => status)).toEqual(["rejected", "fulfilled", "fulfilled"]);
  expect(build).toHaveBeenCalledTimes(2);
});
