import { randomUUID } from "node:crypto";
import * as z from "zod";
import type { Clock } from "../base/clock.ts";
import { PlainError } from "../base/errors.ts";
import type { Config } from "../config/schema.ts";
import type { Quota } from "../db/quota.ts";
import type { Store } from "../db/store.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import { fold } from "../registry/manifest.ts";
import type { Registry } from "../registry/registry.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import type { BotEvents } from "../sdk/module-events.ts";
import type { Runner } from "./runner.ts";

// Together these end two modules that answer each other's events for ever.
const DEEPEST = 8;
const LONGEST_BACKLOG = 1000;
const LARGEST_BYTES = 65_536;
const STATS_EVERY_MS = 60_000;

export interface ModuleEventParts {
  config: Config;
  store: Store;
  inbox: Inbox;
  outbox: Outbox;
  quota: Quota;
  registry: Registry;
  runner: Runner;
  clock: Clock;
  signal: AbortSignal;
}

/** Events between modules, and the bot's own. Each listener gets each once, from the inbox, in order. */
export class ModuleEvents {
  /** Called with every command that has finished. */
  readonly onCommand: ((command: BotEvents["keymoji:command"]) => void)[] = [];
  readonly #counts = { commands: 0, failedCommands: 0 };
  /** How many events led to the one that each module is handling. */
  readonly #depths = new Map<string, number>();

  constructor(private readonly parts: ModuleEventParts) {}

  calls(): HostCall[] {
    const { quota, config } = this.parts;
    const name = z.string().regex(/^[\p{L}\p{N}_.-]{1,64}$/u, "must be one word, such as order.paid");
    return [
      hostCall(
        "events.emit",
        z.object({ name, data: z.unknown().optional() }),
        ({ name, data }, run) => {
          const { key } = run.caller;
          const depth = run.context ? 1 : (this.#depths.get(key) ?? 0) + 1;
          if (key === "keymoji") throw new PlainError("The events of keymoji are the bot's own; rename the module.");
          if (depth > DEEPEST) throw new PlainError(`Events may cause further events ${DEEPEST} times in a row.`);
          if (quota.encode(data ?? null).length > LARGEST_BYTES) throw new PlainError("An event's data may be 64 KiB.");
          run.countSend(config.limits.sendsPerRun);
          return run.steps.write("emit", (id) => {
            if (!this.#publish(id, `${key}:${fold(name)}`, data, depth))
              throw new PlainError("A listener is too far behind; try again later.");
          });
        },
        { target: ["name"] },
      ),
    ];
  }

  async commandFinished(job: Job, scope: string, command: BotEvents["keymoji:command"]): Promise<void> {
    this.#counts.commands++;
    if (!command.ok) this.#counts.failedCommands++;
    for (const listener of this.onCommand) listener(command);
    if (this.parts.registry.subscribers("keymoji:command").length === 0) return;
    await job.steps(scope).write("finished", (id) => this.#publish(id, "keymoji:command", command, 1));
  }

  startStatistics(startedAt = this.parts.clock.now()): void {
    const { clock, store, registry, outbox, signal } = this.parts;
    const cancel = clock.after(STATS_EVERY_MS, () => {
      signal.removeEventListener("abort", cancel);
      this.startStatistics(startedAt);
      if (registry.subscribers("keymoji:stats").length === 0) return;
      const modules = registry.modules.filter(({ state }) => state === "running").length;
      const stats: BotEvents["keymoji:stats"] = {
        ...this.#counts,
        uptimeMs: clock.now() - startedAt,
        queuedWrites: outbox.backlog.size,
        modules,
      };
      void store.durably(() => this.#publish(randomUUID(), "keymoji:stats", stats, 1));
    });
    signal.addEventListener("abort", cancel);
  }

  async deliver(job: Job, { module: key, name, data, depth }: Extract<Task, { kind: "moduleEvent" }>): Promise<void> {
    const module = this.parts.registry.module(key);
    if (!module) return;
    this.#depths.set(key, depth);
    try {
      await this.parts.runner.run({ job, module, invocation: { kind: "listen", name, data } });
    } finally {
      this.#depths.delete(key);
    }
  }

  /** False when a listener had no room for it. */
  #publish(id: string, name: string, data: unknown, depth: number): boolean {
    const { registry, inbox } = this.parts;
    const listeners = registry.subscribers(name).filter((module) => module.isAvailable);
    const ready = listeners.filter(({ key }) => inbox.backlog(`events ${key}`) < LONGEST_BACKLOG);
    for (const { key } of ready)
      inbox.add(`${id} ${key}`, `events ${key}`, { kind: "moduleEvent", module: key, name, data, depth });
    return ready.length === listeners.length;
  }
}
