import { PlainError } from "../base/errors.ts";

const MOST_BYTES = 64 * 2 ** 20;
// Such results always pass, so that a handler at the limit can still answer and end.
const SMALL_BYTES = 1024;

/** One job's part of the quota. */
export interface QuotaShare {
  requireRoom(step: string, result: string): void;
  add(step: string, result: string): void;
  close(): void;
}

// A handler's steps are named after its module.
const moduleOf = (step: string): string => step.split(/[ /]/, 1)[0] ?? "";

/** What each module's unfinished jobs hold in the journal, which no quota counts. A result can be a whole workflow instance. */
export class JournalQuota {
  readonly #bytes = new Map<string, number>();

  open(): QuotaShare {
    const entries: [module: string, bytes: number][] = [];
    return {
      requireRoom: (step, { length }) => {
        if (length > SMALL_BYTES && (this.#bytes.get(moduleOf(step)) ?? 0) + length > MOST_BYTES)
          throw new PlainError("A module's unfinished handlers may hold 64 MiB of results; leave the rest to a timer.");
      },
      add: (step, { length }) => {
        if (length <= SMALL_BYTES) return;
        entries.push([moduleOf(step), length]);
        this.#change(moduleOf(step), length);
      },
      close: () => {
        for (const [module, bytes] of entries.splice(0)) this.#change(module, -bytes);
      },
    };
  }

  #change(module: string, bytes: number): void {
    this.#bytes.set(module, (this.#bytes.get(module) ?? 0) + bytes);
  }
}
