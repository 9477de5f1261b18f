import { log } from "../log.ts";

type Callback = ((event: Event) => unknown) | { handleEvent(event: Event): unknown };

interface ListenerOptions {
  capture?: boolean;
  once?: boolean;
  signal?: EventTarget & { aborted: boolean };
}

interface Listener {
  callback: Callback;
  capture: boolean;
  once: boolean;
}

interface EventInit {
  bubbles?: boolean;
  cancelable?: boolean;
  composed?: boolean;
}

const stopped = /* @__PURE__ */ new WeakSet<Event>();

/** Something that has happened to an `EventTarget`. With no page, there is nothing for it to bubble through. */
export class Event {
  readonly type: string;
  readonly bubbles: boolean;
  readonly cancelable: boolean;
  readonly composed: boolean;
  readonly timeStamp = Date.now();
  target: EventTarget | null = null;
  currentTarget: EventTarget | null = null;
  defaultPrevented = false;

  constructor(type: string, init?: EventInit) {
    this.type = `${type}`;
    this.bubbles = Boolean(init?.bubbles);
    this.cancelable = Boolean(init?.cancelable);
    this.composed = Boolean(init?.composed);
  }

  preventDefault(): void {
    if (this.cancelable) this.defaultPrevented = true;
  }

  stopPropagation(): void {}

  stopImmediatePropagation(): void {
    stopped.add(this);
  }
}

/** An event that carries a value. */
export class CustomEvent<Detail = unknown> extends Event {
  readonly detail: Detail | null;

  constructor(type: string, init?: EventInit & { detail?: Detail }) {
    super(type, init);
    this.detail = init?.detail ?? null;
  }
}

const optionsOf = (given: ListenerOptions | boolean | undefined): ListenerOptions =>
  typeof given === "boolean" ? { capture: given } : (given ?? {});

/** Calls its listeners with the events that are dispatched to it. */
export class EventTarget {
  readonly #listeners = new Map<string, Set<Listener>>();

  addEventListener(type: string, callback: Callback | null, options?: ListenerOptions | boolean): void {
    const { capture, once, signal } = optionsOf(options);
    if (!callback || signal?.aborted || this.#find(type, callback, options)) return;
    const listeners = this.#listeners.get(type) ?? new Set();
    const listener = { callback, capture: Boolean(capture), once: Boolean(once) };
    this.#listeners.set(type, listeners.add(listener));
    signal?.addEventListener("abort", () => listeners.delete(listener), { once: true });
  }

  removeEventListener(type: string, callback: Callback | null, options?: ListenerOptions | boolean): void {
    const listener = this.#find(type, callback, options);
    if (listener) this.#listeners.get(type)?.delete(listener);
  }

  /** A listener's error is logged, and stops neither the others nor the caller. */
  dispatchEvent(event: Event): boolean {
    const listeners = this.#listeners.get(event.type) ?? new Set();
    event.target = this;
    event.currentTarget = this;
    for (const listener of [...listeners]) {
      if (stopped.has(event)) break;
      if (!listeners.has(listener)) continue;
      const { callback, once } = listener;
      if (once) listeners.delete(listener);
      try {
        if (typeof callback === "function") callback.call(this, event);
        else callback.handleEvent(event);
      } catch (error) {
        log.error(error);
      }
    }
    stopped.delete(event);
    event.currentTarget = null;
    return !event.defaultPrevented;
  }

  #find(type: string, callback: Callback | null, options?: ListenerOptions | boolean): Listener | undefined {
    const capture = Boolean(optionsOf(options).capture);
    return [...(this.#listeners.get(type) ?? [])].find((one) => one.callback === callback && one.capture === capture);
  }
}
