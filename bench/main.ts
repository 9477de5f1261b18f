import { mkdir, readdir, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { packageRoot } from "../src/base/paths.ts";
import type { Row } from "./support/row.ts";

const files = await readdir(new URL("measures", import.meta.url));
const known = files.filter((file) => file.endsWith(".ts")).map((file) => basename(file, ".ts"));
const { values, positionals } = parseArgs({ options: { quick: { type: "boolean" } }, allowPositionals: true });
const rows: Row[] = [];
for (const name of positionals.length > 0 ? positionals : known) {
  const { measure } = await import(`./measures/${name}.ts`);
  rows.push(
    ...(await measure({ quick: values.quick ?? false, log: (text: string) => console.error(`${name}: ${text}`) })),
  );
}
for (const { label, target, result, met } of rows)
  console.log(`${met === false ? "MISS" : "ok  "} ${label}: ${result} (${target})`);
await mkdir(join(packageRoot, ".cache"), { recursive: true });
await writeFile(join(packageRoot, ".cache", "bench.json"), JSON.stringify(rows, null, 2));
