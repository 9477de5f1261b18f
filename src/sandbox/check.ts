import type * as z from "zod";
import { describeIssues } from "../base/issues.ts";

// zod describes every entry that is wrong, which for millions takes seconds.
const MOST_ENTRIES = 100_000;
// The fields that hold a module's own values, into which no schema looks.
const OPAQUE = new Set("value expected data metadata args result schema documents document filter update".split(" "));

/** Checks something that a module has sent. */
export function check<T>(
  schema: z.ZodType<T>,
  given: unknown,
): { data: T; problem?: undefined } | { data?: undefined; problem: string } {
  if (isTooWide(given)) return { problem: `its lists may have ${MOST_ENTRIES.toLocaleString("en")} entries in all` };
  const parsed = schema.safeParse(given);
  return parsed.success ? parsed : { problem: describeIssues(parsed.error) };
}

function isTooWide(given: unknown): boolean {
  const entries = [given];
  for (const entry of entries) {
    if (typeof entry !== "object" || entry === null) continue;
    for (const key of Array.isArray(entry) ? entry.keys() : Object.keys(entry)) {
      const inner = OPAQUE.has(key as string) ? undefined : (entry as Record<string, unknown>)[key];
      if (entries.push(inner) > MOST_ENTRIES) return true;
    }
  }
  return false;
}
