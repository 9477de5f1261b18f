import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../../src/base/paths.ts";
import { scratch } from "../../support/bot.ts";

test("the compiler checks the names of states and guards, and the data", () => {
  const config = {
    extends: join(packageRoot, "tsconfig.json"),
    compilerOptions: { typeRoots: [join(packageRoot, "node_modules", "@types")] },
    include: [join(import.meta.dirname, "types.ts")],
  };
  const folder = scratch({ "tsconfig.json": JSON.stringify(config) });
  const tsc = join(packageRoot, "node_modules", "typescript", "bin", "tsc");
  const { status, stdout } = spawnSync(process.execPath, [tsc, "-p", folder], { encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
}, 30_000);
