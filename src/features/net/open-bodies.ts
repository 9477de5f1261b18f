import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { PlainError } from "../../base/errors.ts";
import type { Run } from "../../sandbox/run.ts";
import type { BodyReader } from "./body-reader.ts";

const MOST_OPEN = 64;
// Long enough for a handler to wait for the send queue between two reads.
const UNREAD_MS = 5 * 60_000;

interface OpenBody {
  reader: BodyReader;
  /** How many parts have been read. */
  parts: number;
  isBeingRead: boolean;
  unread: NodeJS.Timeout;
  close(): void;
}

/** The response bodies that modules have yet to read to their end. They are connections, so they end with the process. */
export class OpenBodies {
  /** By module, and then by id, with the one that was read longest ago first. */
  readonly #modules = new Map<string, Map<string, OpenBody>>();

  /** Gives an id that no later process gives again. */
  add(reader: BodyReader, { caller, signal }: Run): string {
    const bodies = this.#modules.get(caller.key) ?? new Map<string, OpenBody>();
    this.#modules.set(caller.key, bodies);
    // Much code looks only at a response's status, and leaves its body.
    if (bodies.size >= MOST_OPEN) [...bodies.values()].find(({ isBeingRead }) => !isBeingRead)?.close();
    if (bodies.size >= MOST_OPEN || signal.aborted) {
      reader.close();
      signal.throwIfAborted();
      throw new PlainError(`A module may read at most ${MOST_OPEN} responses at once; let some of them end first.`);
    }
    const id = randomUUID();
    const close = (): void => {
      bodies.delete(id);
      clearTimeout(body.unread);
      signal.removeEventListener("abort", close);
      reader.close();
    };
    const unread = setTimeout(() => body.isBeingRead || close(), UNREAD_MS).unref();
    const body: OpenBody = { reader, parts: 0, isBeingRead: false, unread, close };
    setMaxListeners(0, signal);
    signal.addEventListener("abort", close);
    bodies.set(id, body);
    return id;
  }

  /**
   * `part` counts from 0. Undefined if the body has been lost, with an earlier process or by being left unread. A reader
   * that has missed a part has lost it too, and is never handed a body with a gap.
   */
  async read(id: string, part: number, { caller }: Run): Promise<{ bytes: Buffer; isDone: boolean } | undefined> {
    const bodies = this.#modules.get(caller.key);
    const body = bodies?.get(id);
    if (!bodies || !body || body.isBeingRead || body.parts !== part) return undefined;
    body.isBeingRead = true;
    bodies.delete(id);
    bodies.set(id, body);
    try {
      const bytes = await body.reader.read();
      body.parts++;
      body.isBeingRead = false;
      if (body.reader.isDone) body.close();
      else if (bodies.has(id)) body.unread.refresh();
      return { bytes, isDone: body.reader.isDone };
    } catch (error) {
      body.close();
      throw error;
    }
  }

  close(id: string, { caller }: Run): void {
    this.#modules.get(caller.key)?.get(id)?.close();
  }
}
