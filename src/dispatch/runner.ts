import { createHash } from "node:crypto";
import { deferred } from "../base/async.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Storage } from "../features/storage/storage.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import type { Post } from "../matrix/queue/post.ts";
import type { LoadedModule, Result } from "../registry/loaded-module.ts";
import type { Reporter } from "../registry/reporter.ts";
import type { Invocation } from "../sdk/protocol.ts";

/** The bot is stopping, so the job stays in the inbox for the next start. */
class Stopping extends Error {}

export interface Handling {
  job: Job;
  module: LoadedModule;
  invocation: Invocation;
  context?: EventContext | undefined;
  /** Shown after a `UsageError`'s message. */
  help?: () => string;
  /** Names the handler's steps, where one job runs several of a module's of the same kind. */
  scope?: string;
  /** Nobody asked for this handler, so its failures go to the log alone. */
  unasked?: boolean;
}

/** Runs a handler for a job, and tells the user and the log when it does not end well. */
export class Runner {
  isStopping = false;

  constructor(
    private readonly post: Post,
    private readonly reporter: Reporter,
    private readonly roomSettings: RoomSettings,
    private readonly storage: Storage,
  ) {}

  async run(handling: Handling): Promise<Result | undefined> {
    const { job, module, invocation, context, unasked } = handling;
    const scope = handling.scope ?? `${module.key} ${invocation.kind}`;
    // A handler whose failure has been answered must not succeed on a second attempt as well.
    if (job.isResumed && job.steps(`${scope} failed`).isTaken("say")) return undefined;
    const started = module.state === "running" && !module.isDormant ? undefined : deferred();
    const running = module.run(invocation, context, () => {
      started?.resolve();
      return job.steps(scope);
    });
    // A job whose module has yet to load is only waiting, so a crash meanwhile is not counted against it.
    if (started && module.state === "loading") await job.wait<unknown>(Promise.race([started.promise, running]), false);
    const result = await running;
    if (result.status === "unavailable" && this.isStopping) throw new Stopping();
    // A handler that is late because of an outage keeps its event in the inbox.
    if (result.status === "overdue") await job.holdLane(this.storage.reach());
    const text = this.#explain(result, handling);
    if (text !== undefined && context && !unasked) await this.say(job, `${scope} failed`, context, text);
    return result;
  }

  /** Answers in the bot's own voice, once for each `scope` of a job. */
  async say(job: Job, scope: string, { roomId, sender, eventId, threadId }: EventContext, text: string): Promise<void> {
    await job
      .steps(scope)
      .write("say", (id) =>
        this.post.notice({ id, roomId, origin: sender }, { text }, { threadId, replyToId: eventId }),
      );
  }

  #explain(result: Result, { job, module, help, context }: Handling): string | undefined {
    const { name } = module;
    switch (result.status) {
      case "done":
      case "overdue":
        return undefined;
      case "usage":
        return [result.message || "That does not fit.", help?.()].filter(Boolean).join("\n\n");
      case "unconfigured":
        return `${name} needs its setting ${result.key} first. An owner can set it with: ${this.roomSettings.prefixOf(context?.roomId)}cfg ${name.includes(" ") ? `"${name}"` : name} ${result.key} <value>`;
      case "unavailable":
        return `${name} is ${module.state === "disabled" ? "disabled" : "not running"}; the log says why.`;
      case "fault":
        return `${name} was stopped: ${result.fault.reason}.`;
      case "error": {
        const reference = createHash("sha256").update(job.id).digest("hex").slice(0, 8);
        const trace = module.describe(`Reference ${reference}: ${result.message}`, result.stack);
        this.reporter.report("error", name, trace, { reference, roomId: context?.roomId });
        return `Something went wrong in ${name} (reference ${reference}).`;
      }
    }
  }
}
