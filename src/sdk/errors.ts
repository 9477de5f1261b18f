/** Throw it when the user's input is wrong. The message is shown to them: with the help in a command; in a dialog, the state stays. */
export class UsageError extends Error {
  override name = "UsageError";
}

/** Packages wrap errors, as in "Connection error.", and only the cause tells what to mend. */
function causeOf({ cause, message }: Error): string {
  return cause instanceof Error && !String(message).includes(cause.message) ? ` (caused by: ${cause.message})` : "";
}

export function describeError(error: unknown): { message: string; stack: string } {
  if (error instanceof Error)
    return { message: `${error.name}: ${error.message}${causeOf(error)}`, stack: String(error.stack ?? "") };
  return { message: describeValue(error), stack: "" };
}

export function describeValue(value: unknown): string {
  if (value instanceof Error) return `${value.name}: ${value.message}\n${value.stack ?? ""}`;
  if (typeof value !== "object" || value === null) return String(value);
  try {
    return JSON.stringify(value);
  } catch {
    return Object.prototype.toString.call(value);
  }
}
