// The host calls behind `fetch`. Parts of a body are journalled with the run that asked for it, whoever reads them.
import { type RunContext, withRun } from "../context.ts";
import { call } from "../host.ts";
import type { ArgsOf, ResultOf } from "../host-calls.ts";
import type { AbortSignal } from "./abort.ts";
import { fromBase64, toBase64 } from "./base64.ts";
import { digestOf } from "./digest.ts";
import type { ByteSource } from "./streams.ts";
import { joinBytes } from "./support.ts";

type Asked = Omit<ArgsOf<"net.fetch">, "id">;
type Answer = ResultOf<"net.fetch">;

let lastId = 0;

const ignore = (): void => {};
const fingerprintOf = (bytes: Uint8Array): string => toBase64(digestOf("SHA-256", bytes));

const cutOff = (why: string): TypeError =>
  new TypeError(
    `The response was cut off before its end, because the bot restarted or it was left unread for too long. ${why}`,
  );

/** Packages tell a failure of the network from others by its class. */
function asNetworkError(error: Error): never {
  throw Object.assign(new TypeError(error.message), { stack: error.stack });
}

export function untilAborted<T>(work: Promise<T>, signal: AbortSignal, onAbort: () => void = ignore): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      reject(signal.reason);
      onAbort();
    };
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort);
    work.then(resolve, reject).then(() => signal.removeEventListener("abort", abort));
  });
}

/** One request and its response's body. */
export class Download implements ByteSource {
  /** The host's name for what is left of the body. */
  #rest: string | undefined;
  #part = 0;
  #unread: Uint8Array = new Uint8Array();
  /** The parts of a GET's body that have been handed out. */
  readonly #given: { length: number; fingerprint: string }[] = [];

  constructor(
    private readonly asked: Asked,
    private readonly signal: AbortSignal,
    private readonly run: RunContext,
  ) {}

  /** The body, if all of it came with the head. */
  get whole(): Uint8Array | undefined {
    return this.#rest === undefined ? this.#unread : undefined;
  }

  async send(): Promise<Answer> {
    const id = ++lastId;
    const sending = withRun(this.run, () => call("net.fetch", { id, ...this.asked }));
    const answer = await untilAborted(sending.catch(asNetworkError), this.signal, () => {
      withRun(this.run, () => call("net.abort", { id }).catch(ignore));
      // The response may have been on its way already.
      sending.then(({ rest }) => this.#close(rest), ignore);
    });
    this.#rest = answer.rest;
    this.#part = 0;
    this.#unread = fromBase64(answer.base64);
    if (answer.rest !== undefined) this.signal.addEventListener("abort", this.cancel);
    return answer;
  }

  async read(): Promise<Uint8Array | undefined> {
    if (this.signal.aborted) throw this.signal.reason;
    while (this.#unread.length === 0 && this.#rest !== undefined) if (!(await this.#readMore())) await this.#resume();
    const bytes = this.#unread;
    if (bytes.length === 0) return undefined;
    this.#unread = new Uint8Array();
    if (this.asked.method === "GET") this.#given.push({ length: bytes.length, fingerprint: fingerprintOf(bytes) });
    return bytes;
  }

  readonly cancel = (): void => {
    this.#close(this.#rest);
    this.#end();
  };

  /** False if the host has lost the connection. */
  async #readMore(): Promise<boolean> {
    const asked = { body: this.#rest ?? "", part: this.#part++ };
    const reading = withRun(this.run, () => call("net.read", asked)).catch((error: Error) => {
      this.#end();
      return asNetworkError(error);
    });
    const more = await untilAborted(reading, this.signal);
    if (!more || more.isDone) this.#end();
    if (more) this.#unread = joinBytes([this.#unread, fromBase64(more.base64)]);
    return more !== undefined;
  }

  /** A GET changes nothing, so it is sent again. Reading goes on if the new body starts with what has been read. */
  async #resume(): Promise<void> {
    if (this.asked.method !== "GET") throw cutOff("The request has not been sent again.");
    await this.send();
    for (const { length, fingerprint } of this.#given) {
      while (this.#unread.length < length && this.#rest !== undefined)
        if (!(await this.#readMore())) return this.#resume();
      if (fingerprintOf(this.#unread.subarray(0, length)) !== fingerprint) {
        this.cancel();
        throw cutOff("Asked again, the server gave another.");
      }
      this.#unread = this.#unread.subarray(length);
    }
  }

  #close(body: string | undefined): void {
    if (body !== undefined) withRun(this.run, () => call("net.close", { body }).catch(ignore));
  }

  #end(): void {
    this.#rest = undefined;
    this.signal.removeEventListener("abort", this.cancel);
  }
}
