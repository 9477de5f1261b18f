import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { packageRoot } from "../src/base/paths.ts";
import { type Build, buildOf } from "./support/builds.ts";
import { tableOf, writeReport } from "./support/report.ts";
import type { Row } from "./support/row.ts";

// The order of the table. A measure that is not named here comes last.
const ORDER = [
  "latency",
  "throughput",
  "encryption",
  "writes",
  "budget",
  "losses",
  "isolation",
  "feed",
  "parsing",
  "memory",
  "start",
  "scale",
  "accounts",
  "soak",
];

const files = await readdir(new URL("measures", import.meta.url));
const found = files.filter((file) => file.endsWith(".ts")).map((file) => basename(file, ".ts"));
const known = [...new Set([...ORDER.filter((name) => found.includes(name)), ...found])];

const { values, positionals } = parseArgs({
  options: {
    quick: { type: "boolean", default: false },
    write: { type: "boolean", default: false },
    against: { type: "string", multiple: true, default: [] },
  },
  allowPositionals: true,
});
const { quick, write } = values;
if (positionals.some((name) => !known.includes(name)) || (quick && write)) {
  console.error("Usage: npm run bench -- [--quick | --write] [--against <commit>]… [measure…]");
  console.error(`The measures are ${known.join(", ")}.`);
  process.exit(2);
}

const against: Build[] = [];
try {
  for (const revision of new Set(values.against)) against.push(await buildOf(revision));
} catch (error) {
  console.error(error.message);
  process.exit(1);
}

const results = join(packageRoot, ".cache", quick ? "bench-quick" : "bench");
const resultOf = (name: string): string => join(results, `${name}.json`);
await mkdir(results, { recursive: true });

const rows: Row[] = [];
for (const name of positionals.length > 0 ? positionals : known) {
  const log = (text: string): void => console.error(`${name}: ${text}`);
  const started = performance.now();
  try {
    const { measure } = await import(`./measures/${name}.ts`);
    const measured: Row[] = await measure({ quick, against, log });
    await writeFile(resultOf(name), JSON.stringify(measured, null, 2));
    rows.push(...measured);
    log(`done in ${Math.round((performance.now() - started) / 1000)} s`);
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  }
}
console.log(tableOf(rows));

// Each figure is compared only within its own measure, so the measures that were not run keep their latest results.
if (write) {
  const missing = known.filter((name) => !existsSync(resultOf(name)));
  if (missing.length > 0 || process.exitCode) {
    console.error(
      `Nothing was written: ${missing.length > 0 ? `run ${missing.join(", ")} first` : "a measure failed"}.`,
    );
    process.exit(1);
  }
  const saved = await Promise.all(known.map(async (name) => JSON.parse(await readFile(resultOf(name), "utf8"))));
  await writeReport(saved.flat());
}
