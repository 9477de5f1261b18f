import type { ZodError } from "zod";

/** A zod error on one line, such as `rows.0.emoji: must not be empty`. */
export function describeIssues({ issues }: ZodError): string {
  const lines = issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length ? `${path.join(".")}: ${message}` : message));
  return lines.join("; ");
}
