import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../src/base/paths.ts";
import { type Fence, read } from "./examples.ts";

/** Puts each text in the place of what its fence holds. */
export function rewriteFences(fences: Fence[]): void {
  const places = fences.map(({ where, text }) => {
    const [page, line] = where.split(":");
    return { page, line: Number(line), text };
  });
  // From the bottom up, so that a text of another length does not move the fences that are still to come.
  for (const { page, line, text } of places.sort((a, b) => b.line - a.line)) {
    const lines = read(page).split("\n");
    const [, indent, ticks] = /^( *)(`+)/.exec(lines[line - 1]);
    const length = lines.slice(line).findIndex((each) => each.trimStart() === ticks);
    lines.splice(line, length, ...text.split("\n").map((each) => each && indent + each));
    writeFileSync(join(packageRoot, page), lines.join("\n"));
  }
}
