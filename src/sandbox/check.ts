import type * as z from "zod";
import { describeIssues } from "../base/issues.ts";

// Checked before the schema, because zod reports every invalid entry, which for millions takes seconds.
const MOST_ENTRIES = 100_000;
// The fields that hold a module's own values, into which no schema looks.
const OPAQUE = new Set("value expected data metadata args result schema documents document filter update".split(" "));

/** Checks something that a module has sent. */
export function check<T>(
  schema: z.ZodType<T>,
  given: unknown,
): { data: T; problem?: undefined } | { data?: undefined; problem: string } {
  if (isWiderThan(MOST_ENTRIES, given, OPAQUE))
    return { problem: `its lists may have ${MOST_ENTRIES.toLocaleString("en")} entries in all` };
  const parsed = schema.safeParse(given);
  return parsed.success ? parsed : { problem: describeIssues(parsed.error) };
}

/** Whether a value has more than `most` entries at all its levels, apart from what is in the `skipped` fields. */
export function isWiderThan(most: number, given: unknown, skipped?: ReadonlySet<string>): boolean {
  const entries = [given];
  for (const entry of entries) {
    if (typeof entry !== "object" || entry === null) continue;
    for (const key of Array.isArray(entry) ? entry.keys() : Object.keys(entry)) {
      const inner = skipped?.has(key as string) ? undefined : (entry as Record<string, unknown>)[key];
      if (entries.push(inner) > most) return true;
    }
  }
  return false;
}
