import { DOMException } from "./dom-exception.ts";
import { Event, EventTarget } from "./events.ts";

// Kept outside the class, so that only a signal's controller can abort it.
const reasons = /* @__PURE__ */ new WeakMap<AbortSignal, unknown>();

function abort(signal: AbortSignal, reason: unknown): void {
  if (signal.aborted) return;
  reasons.set(signal, reason === undefined ? new DOMException("This operation was aborted", "AbortError") : reason);
  signal.dispatchEvent(new Event("abort"));
}

/** Tells work that it is no longer wanted. */
export class AbortSignal extends EventTarget {
  onabort: ((event: Event) => unknown) | null = null;

  constructor() {
    super();
    this.addEventListener("abort", (event) => this.onabort?.(event));
  }

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal();
    abort(signal, reason);
    return signal;
  }

  static timeout(ms: number): AbortSignal {
    const signal = new AbortSignal();
    setTimeout(() => abort(signal, new DOMException("The operation was aborted due to timeout", "TimeoutError")), ms);
    return signal;
  }

  static any(signals: Iterable<AbortSignal>): AbortSignal {
    const sources = [...signals];
    const first = sources.find(({ aborted }) => aborted);
    if (first) return AbortSignal.abort(first.reason);
    const signal = new AbortSignal();
    for (const source of sources) source.addEventListener("abort", () => abort(signal, source.reason), { signal });
    return signal;
  }

  get aborted(): boolean {
    return reasons.has(this);
  }

  get reason(): unknown {
    return reasons.get(this);
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }

  get [Symbol.toStringTag](): string {
    return "AbortSignal";
  }
}

/** Owns a signal, and aborts it. */
export class AbortController {
  readonly #signal = new AbortSignal();

  get signal(): AbortSignal {
    return this.#signal;
  }

  abort(reason?: unknown): void {
    abort(this.#signal, reason);
  }

  get [Symbol.toStringTag](): string {
    return "AbortController";
  }
}
