import { within } from "../../base/async.ts";
import { PlainError } from "../../base/errors.ts";
import type { Chunks } from "./body.ts";

const PART_BYTES = 2 ** 20;
// Each part is a host call and a row of the journal, so what trickles in is handed over a few chunks at a time.
const GATHER_MS = 50;

export interface BodySource {
  host: string;
  /** How long the server may be silent while a part is waited for. */
  idleMs: number;
  /** Puts an error of the connection into words for a module. */
  explain(error: unknown): Error;
  close(): void;
}

/** Reads a response's body in parts. Nothing is read ahead, so a slow reader slows the server down. */
export class BodyReader {
  isDone = false;
  #next: Promise<IteratorResult<Buffer, void> | { error: unknown }> | undefined;

  constructor(
    private readonly chunks: Chunks,
    private readonly source: BodySource,
  ) {}

  /** What arrives within `ms`, which may be nothing. A failure is kept for `read`, so that no bytes before it are lost. */
  async gather(ms: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    const deadline = performance.now() + ms;
    for (let size = 0; size < PART_BYTES && !this.isDone; ) {
      const next = await within(Math.max(0, deadline - performance.now()), this.#peek());
      if (!next || "error" in next) break;
      this.#next = undefined;
      if (next.done) this.isDone = true;
      else {
        parts.push(next.value);
        size += next.value.length;
      }
      if (performance.now() > deadline) break;
    }
    return Buffer.concat(parts);
  }

  /** Waits for the next part. */
  async read(): Promise<Buffer> {
    const { host, idleMs, explain } = this.source;
    const next = await within(idleMs, this.#peek());
    if (!next) throw new PlainError(`The response from ${host} was silent for ${idleMs / 1000} s (limits.httpTime).`);
    if ("error" in next) throw explain(next.error);
    return this.gather(GATHER_MS);
  }

  close(): void {
    this.source.close();
  }

  #peek(): Promise<IteratorResult<Buffer, void> | { error: unknown }> {
    this.#next ??= this.chunks.next().catch((error: unknown) => ({ error }));
    return this.#next;
  }
}
