// The client half of node:http and node:https, made of `fetch` and so under its checks. It has events, but no pipes.
import { AbortController } from "../globals/abort.ts";
import { Blob } from "../globals/blob.ts";
import { Buffer } from "../globals/buffer.ts";
import { fetch } from "../globals/fetch.ts";
import { Headers } from "../globals/headers.ts";
import type { Response } from "../globals/response.ts";
import { URL } from "../globals/url.ts";
import { log } from "../log.ts";
import { format, parse } from "./url.ts";

interface Emitter {
  emit(name: string, ...args: unknown[]): boolean;
  once(name: string, listener: (...args: never[]) => void): this;
}

const EventEmitter: new () => Emitter = require("events/");

type Options = Partial<ReturnType<typeof parse>> & { method?: string; headers?: Record<string, unknown> };
type Listener = (response: IncomingMessage) => void;

class IncomingMessage extends EventEmitter {
  readonly statusCode: number;
  readonly statusMessage: string;
  readonly headers: Record<string, string | string[]>;
  encoding: string | undefined;

  constructor({ status, statusText, headers }: Response) {
    super();
    this.statusCode = status;
    this.statusMessage = statusText;
    this.headers = Object.fromEntries(headers);
    if (headers.has("set-cookie")) this.headers["set-cookie"] = headers.getSetCookie();
  }

  setEncoding(encoding: string): this {
    this.encoding = encoding;
    return this;
  }

  resume(): this {
    return this;
  }
}

class ClientRequest extends EventEmitter {
  readonly #headers = new Headers();
  readonly #parts: unknown[] = [];
  readonly #stop = new AbortController();

  constructor(private readonly options: Options) {
    super();
    for (const [name, value] of Object.entries(options.headers ?? {})) this.setHeader(name, value);
  }

  setHeader(name: string, value: unknown): this {
    this.#headers.set(name, [value].flat().join(", "));
    return this;
  }

  write(part: unknown): boolean {
    this.#parts.push(part);
    return true;
  }

  end(part?: unknown): this {
    if (part !== undefined) this.write(part);
    this.#send()
      .catch((error) => this.#stop.signal.aborted || this.emit("error", error))
      .catch(log.error);
    return this;
  }

  destroy(error?: Error): this {
    this.#stop.abort();
    if (error) this.emit("error", error);
    return this;
  }

  abort(): void {
    this.destroy();
  }

  async #send(): Promise<void> {
    const { protocol, auth, host, hostname, port, path, method } = this.options;
    const origin = format({ protocol, auth, hostname: hostname ?? host?.replace(/:\d+$/, "") ?? "localhost", port });
    const body = new Blob(this.#parts);
    const init = { method, headers: this.#headers, body: body.size > 0 ? body : null, signal: this.#stop.signal };
    const response = await fetch(origin + (path ?? "/").replace(/^\/?/, "/"), { ...init, redirect: "manual" });
    const message = new IncomingMessage(response);
    this.emit("response", message);
    // Whole, so that no character is split between two parts.
    const bytes = Buffer.from(await response.arrayBuffer());
    if (bytes.length > 0) message.emit("data", message.encoding ? bytes.toString(message.encoding as "utf8") : bytes);
    message.emit("end");
    message.emit("close");
    this.emit("close");
  }
}

/** Takes what Node's `request` does: an address, options or both, and then a listener for the response. */
export function requestOver(protocol: string, args: unknown[]): ClientRequest {
  const isAddress = (arg: unknown): boolean => typeof arg === "string" || arg instanceof URL;
  const given = args.map((arg) => (isAddress(arg) ? parse(`${arg}`) : typeof arg === "object" ? arg : {}));
  const request = new ClientRequest(Object.assign({ protocol }, ...given));
  const listener = args.find((arg): arg is Listener => typeof arg === "function");
  return listener ? request.once("response", listener) : request;
}
