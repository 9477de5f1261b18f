import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";

const linesOf = (file) => readFileSync(join(packageRoot, file), "utf8").split("\n");

test(".dockerignore lets in everything that the Dockerfile copies", () => {
  const copied = linesOf("Dockerfile")
    .filter((line) => line.startsWith("COPY ") && !line.includes("--from="))
    .flatMap((line) => line.split(/\s+/).slice(1, -1))
    .filter((word) => !word.startsWith("--"));
  const rules = linesOf(".dockerignore");
  expect(copied).toContain("package.json");
  expect(copied.filter((path) => !rules.includes(`!${path.split("/")[0]}`))).toEqual([]);
});
