import { execFileSync } from "node:child_process";
import { readFile, writeFile } from "node:fs/promises";
import { availableParallelism, cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { packageRoot } from "../../src/base/paths.ts";
import { chartOf } from "./chart.ts";
import type { Row } from "./row.ts";

const CHART =
  "![Bars for Keymoji, maubot and the floor: round trip, press to edit, CPU and commands a second](performance.svg)";
const FIGURES = /(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)/s;

export function tableOf(rows: Row[]): string {
  const verdictOf = (met: boolean | null): string => (met === null ? "" : met ? "met" : "**missed**");
  const lines = [
    ["Measure", "Target", "Result", "Verdict"],
    ["---", "---", "---", "---"],
    ...rows.map(({ label, target, result, met }) => [label, target, result, verdictOf(met)]),
  ];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** Replaces the figures and the chart of docs/internals/performance.md. */
export async function writeReport(rows: Row[]): Promise<void> {
  const page = join(packageRoot, "docs", "internals", "performance.md");
  const text = await readFile(page, "utf8");
  if (!FIGURES.test(text)) throw new Error(`${page} has lost the two comments that mark the place of its figures.`);
  const hardware = `${availableParallelism()} cores (${cpus()[0].model.trim()}) and ${Math.round(totalmem() / 2 ** 30)} GB`;
  const machine = `Measured on ${hardware}, with ${type()} and Node ${process.versions.node}.`;
  await writeFile(
    page,
    text.replace(FIGURES, () => `\n${CHART}\n\n${tableOf(rows)}\n\n${machine}\n\n`),
  );
  await writeFile(join(packageRoot, "docs", "internals", "performance.svg"), chartOf(rows));
  execFileSync("npx", ["biome", "format", "--write", page], { cwd: packageRoot });
}
