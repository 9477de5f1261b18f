// In QuickJS each `async` function costs about as much as all the rest of a short handler's run. So the way from the
// host to a handler and back makes no promise unless the handler does.

export type Maybe<T> = T | Promise<T>;

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && typeof (value as { then?: unknown } | null)?.then === "function";
}

/** Calls `next` with the value: at once, or if it is a promise, when that resolves. */
export function andThen<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return isThenable(value) ? Promise.resolve(value as Promise<T>).then(next) : next(value);
}

/** Calls `done` with what `work` gives, or `failed` with what it throws or rejects with. */
export function attempt<T, U>(
  work: () => Maybe<T>,
  done: (value: T) => Maybe<U>,
  failed: (error: unknown) => Maybe<U>,
): Maybe<U> {
  let value: Maybe<T>;
  try {
    value = work();
  } catch (error) {
    return failed(error);
  }
  return isThenable(value) ? Promise.resolve(value as Promise<T>).then(done, failed) : done(value);
}

/** `try` and `finally`. */
export function andFinally<T>(work: () => Maybe<T>, last: () => void): Maybe<T> {
  return attempt(
    work,
    (value) => {
      last();
      return value;
    },
    (error) => {
      last();
      throw error;
    },
  );
}
