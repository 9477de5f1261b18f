const LEGACY_CODES: Record<string, number> = {
  IndexSizeError: 1,
  InvalidCharacterError: 5,
  NotFoundError: 8,
  NotSupportedError: 9,
  InvalidStateError: 11,
  SyntaxError: 12,
  InvalidAccessError: 15,
  TypeMismatchError: 17,
  SecurityError: 18,
  NetworkError: 19,
  AbortError: 20,
  QuotaExceededError: 22,
  TimeoutError: 23,
  DataCloneError: 25,
};

/** An error of the web platform, which callers tell apart by its name. */
export class DOMException extends Error {
  constructor(message = "", name = "Error") {
    super(message);
    Object.defineProperty(this, "name", { value: `${name}`, writable: true, configurable: true });
  }

  get code(): number {
    return Object.hasOwn(LEGACY_CODES, this.name) ? (LEGACY_CODES[this.name] as number) : 0;
  }

  get [Symbol.toStringTag](): string {
    return "DOMException";
  }
}
