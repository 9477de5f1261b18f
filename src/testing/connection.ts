import { deferred } from "../base/async.ts";
import type { BatchSink, Homeserver, Write } from "../matrix/homeserver.ts";

export const never = <T>(): Promise<T> => new Promise(() => {});

/** One run of a bot's way to its homeserver, which can be cut as if the process had been killed. */
export class Connection {
  readonly homeserver: Homeserver;
  readonly #cut = new AbortController();
  readonly #whenCut = deferred();

  /** `onSent` is called when the server has taken a write, and the bot does not know it yet. */
  constructor(
    private readonly server: Homeserver,
    private readonly onSent: () => void,
  ) {
    const own = { listen: this.#listen, send: this.#send };
    this.homeserver = new Proxy(server, {
      get: (_, name) => {
        const member: unknown = Reflect.get(own, name) ?? Reflect.get(server, name);
        if (typeof member !== "function") return member;
        return (...args: unknown[]): unknown => (this.isCut ? never() : member.apply(server, args));
      },
    });
  }

  get isCut(): boolean {
    return this.#cut.signal.aborted;
  }

  cut(): void {
    this.#cut.abort();
    this.#whenCut.resolve();
  }

  readonly #send = async (write: Write): Promise<string> => {
    const eventId = await this.server.send(write);
    if (!this.isCut) this.onSent();
    return eventId;
  };

  // The server hands a batch over again unless it was committed before the cut.
  readonly #listen = (sink: BatchSink, signal: AbortSignal): Promise<void> =>
    this.server.listen(
      async (batch) => {
        let isKept = false;
        const keep = (): void => {
          isKept = !this.isCut;
        };
        await Promise.race([sink(batch, keep), this.#whenCut.promise]);
        if (!isKept) await never();
      },
      AbortSignal.any([signal, this.#cut.signal]),
    );
}
