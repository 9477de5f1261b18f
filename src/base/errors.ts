/** An error whose message is written for a person. It is shown as it stands, with no stack trace. */
export class PlainError extends Error {
  override name = "PlainError";
}

/** The error with which an operation refuses a request. The code is stable, for programs; the message is for people. */
export class Refusal extends PlainError {
  override name = "Refusal";

  constructor(
    readonly code: "forbidden" | "not_found" | "invalid" | "conflict" | "unavailable",
    message: string,
  ) {
    super(message);
  }
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or SQLite error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** Why a file could not be used, for a sentence that names the file itself. */
export function codeOrMessageOf(error: unknown): string {
  return codeOf(error) ?? messageOf(error);
}
