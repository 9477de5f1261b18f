import { deferred } from "../base/async.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { Phrasebook } from "../features/languages/phrasebook.ts";
import type { Waits } from "../features/waits/waits.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import type { Post } from "../matrix/queue/post.ts";
import type { LoadedModule, Result, Work } from "../registry/loaded-module.ts";
import { originOf } from "../sandbox/run-request.ts";
import { type Text, toRich } from "../sdk/html.ts";
import { type ExplainingParts, explain } from "./explanations.ts";
import { keyboardsOfWaits } from "./wait-keyboards.ts";

/** The bot is stopping, so the job stays in the inbox for the next start. */
export class Stopping extends Error {}

export interface Handling extends Omit<Work, "steps"> {
  job: Job;
  module: LoadedModule;
  /** Shown after a `UsageError`'s message. */
  help?: () => string;
  /** Names the handler's steps, where one job runs several of a module's of the same kind. */
  scope?: string;
  /** Nobody asked for this handler, so its failures go to the log alone. */
  unasked?: boolean;
  /** The caller runs it again when the module is back, so a module that is not running is no end of it. */
  outlastsDisabling?: boolean;
}

export interface RunnerParts extends ExplainingParts {
  post: Post;
  waits: Waits;
  keyboards: Keyboards;
  phrasebook: Phrasebook;
}

// These endings leave a handler's work half done through no error that its author could have caught.
const CUT_OFF: Result["status"][] = ["unavailable", "outdated", "strayed", "overdue", "fault"];

/** Runs a handler for a job, and tells the user and the log when it does not end well. */
export class Runner {
  isStopping = false;

  constructor(private readonly parts: RunnerParts) {}

  /** Undefined when the handler was kept from running, or an earlier attempt has dealt with its failure. */
  async run(handling: Handling): Promise<Result | undefined> {
    const { job, module, invocation } = handling;
    const scope = handling.scope ?? `${module.key} ${invocation.kind}`;
    // A job can outlive one of its handlers, which is then not run again.
    if (job.isResumed) {
      if (job.steps(`${scope} ended`).isTaken("well")) return { status: "done" };
      if (job.steps(`${scope} ended`).isTaken("badly") || job.steps(`${scope} failed`).isTaken("say")) return undefined;
    } else if (await this.#turnsAway(handling, scope)) return undefined;
    const result = await this.#invoke(handling, scope);
    if (result.status === "unavailable" && this.isStopping) throw new Stopping();
    if (result.status === "unavailable" && handling.outlastsDisabling) return result;
    if (result.status !== "done") await this.#report(result, handling, scope);
    if (result.status !== "done" || result.value === undefined)
      job.steps(`${scope} ended`).mark(result.status === "done" ? "well" : "badly");
    return result;
  }

  /** Answers in the bot's own voice, once for each `scope` of a job. */
  async say(job: Job, scope: string, context: EventContext, text: Text, origin = context.sender): Promise<void> {
    const { roomId, eventId, threadId } = context;
    await job
      .steps(scope)
      .write("say", (id) =>
        this.parts.post.notice({ id, roomId, origin }, toRich(text), { threadId, replyToId: eventId }),
      );
  }

  /** Keeps a module from a user whose input has lately made it break its limits. */
  async #turnsAway(handling: Handling, scope: string): Promise<boolean> {
    const { module, context, invocation, unasked } = handling;
    const leftMs = context?.sender && invocation.kind !== "timer" ? module.faults.pauseLeftMs(context.sender) : 0;
    if (leftMs > 0 && !unasked)
      await this.#tell(handling, scope, this.parts.phrasebook.for(context).text("paused", { module: module.name }));
    return leftMs > 0;
  }

  async #invoke({ job, module, invocation, context, shared }: Handling, scope: string): Promise<Result> {
    const started = module.state === "running" && !module.isDormant ? undefined : deferred();
    const steps: Work["steps"] = () => {
      started?.resolve();
      return job.steps(scope, module.key);
    };
    const running = module.run({ invocation, context, shared, steps });
    // A job whose module has yet to load is only waiting, so a crash meanwhile is not counted against it.
    if (started && module.state === "loading") await job.wait<unknown>(Promise.race([started.promise, running]));
    return running;
  }

  async #report(result: Result, handling: Handling, scope: string): Promise<void> {
    const { job, module, invocation, context, unasked, help } = handling;
    const isCutOff = CUT_OFF.includes(result.status);
    const wasWaiting =
      isCutOff && (await job.steps(`${scope} failed`).write("endWaits", () => this.#endWaits(handling)));
    const phrases = this.parts.phrasebook.for(context);
    const text = explain(result, { module, invocation, context, jobId: job.id, help, phrases }, this.parts);
    // A user who was asked a question, or who set a timer, is waiting for the handler as much as one who gave a command.
    const isAwaited = !unasked || wasWaiting || (isCutOff && invocation.kind === "timer" && context?.sender);
    if (text !== undefined && isAwaited) await this.#tell(handling, scope, text);
  }

  #endWaits({ job, module }: Handling): boolean {
    const { waits, keyboards } = this.parts;
    const ids = waits.abandon(job.id, module.key);
    for (const keyboard of keyboardsOfWaits(keyboards, module.key, ids)) keyboards.close(keyboard);
    return ids.length > 0;
  }

  async #tell({ job, module, invocation, context }: Handling, scope: string, text: string): Promise<void> {
    if (context)
      await this.say(job, `${scope} failed`, context, text, originOf(invocation.kind, context.sender, module.key));
  }
}
