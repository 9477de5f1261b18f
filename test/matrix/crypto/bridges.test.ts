import { expect, test } from "vitest";
import { Bridges } from "../../../src/matrix/crypto/bridges.ts";

test("a bridge speaks only for other users of its own server", () => {
  const bridges = new Bridges(["@bridge:home"], []);
  expect(bridges.near("@ghost:home")).toEqual(["@bridge:home"]);
  for (const sender of ["@ghost:away", "@ghost:home:8448", "@bridge:home"]) expect(bridges.near(sender)).toEqual([]);
});
