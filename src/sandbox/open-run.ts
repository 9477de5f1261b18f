import { deferred } from "../base/async.ts";
import type { RunLocale } from "../sdk/i18n/locale.ts";
import { RunCalls, type RunCallsHost } from "./run-calls.ts";
import type { Ending, RunRequest } from "./run-request.ts";

/** A run that the guest may still send messages for: until its handler has ended, and all that it left running too. */
export class OpenRun {
  readonly calls: RunCalls;
  /** Messages that the guest has yet to read, or that the host has yet to serve. */
  inTransit = 0;
  /** Calls that the host is working on. Those that wait for a user or for time to pass are not among them. */
  working = 0;
  /** The guest's messages that the host is not done with: those that are held, queued, at work or waiting. */
  open = 0;
  /** Whether the guest has sent the handler's outcome. */
  hasReturned = false;
  /** How it ended, once it has. */
  status: Ending["status"] | undefined;
  readonly #ending = deferred<Ending>();
  #cancelTimer: (() => void) | undefined;

  constructor(
    readonly id: number,
    readonly request: RunRequest,
    public locale: RunLocale,
    host: RunCallsHost,
  ) {
    this.calls = new RunCalls(request, host);
    if (request.timeoutMs === undefined) return;
    const timer = setTimeout(() => this.end({ status: "overdue" }), request.timeoutMs);
    this.#cancelTimer = () => clearTimeout(timer);
  }

  get ending(): Promise<Ending> {
    return this.#ending.promise;
  }

  /** Whether nothing more can come of it. One that strayed is kept, so that what it does later is refused too. */
  get isOver(): boolean {
    return this.status !== undefined && this.status !== "strayed" && this.inTransit + this.open === 0;
  }

  /** Only the first ending counts. */
  end(ending: Ending): void {
    this.#cancelTimer?.();
    this.status ??= ending.status;
    this.#ending.resolve(ending);
  }

  /**
   * To be called when the counts have changed. `isModuleAtWork`: the run may be waiting, in the module's own memory,
   * for another run that is only slow.
   */
  watchForStuck(isModuleAtWork: () => boolean): void {
    const { stuckAfter } = this.request;
    if (!stuckAfter || this.status) return;
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    const hasNothingToWaitFor = this.inTransit + (this.calls.isHolding ? this.working : this.open) === 0;
    if (hasNothingToWaitFor)
      this.#cancelTimer = stuckAfter.clock.after(stuckAfter.ms, () =>
        isModuleAtWork() ? this.watchForStuck(isModuleAtWork) : this.end({ status: "overdue" }),
      );
  }
}
