import { accessOperations } from "../admin/access.ts";
import { adminCalls } from "../admin/admin.ts";
import { configOperations } from "../admin/config.ts";
import { deviceOperations } from "../admin/devices.ts";
import { inspectionOperations } from "../admin/inspection.ts";
import { installOperations } from "../admin/installing.ts";
import { languageOperations } from "../admin/languages.ts";
import { moduleOperations } from "../admin/modules.ts";
import { repositoryOperations } from "../admin/repositories.ts";
import { statusOperations } from "../admin/status.ts";
import { webhookOperations } from "../admin/webhooks.ts";
import { workflowOperations } from "../admin/workflows.ts";
import { messageCalls } from "../answers/calls.ts";
import { dataCalls } from "../data/calls.ts";
import { storedTimerCalls } from "../data/timer-calls.ts";
import { dialogCalls } from "../dialogs/calls.ts";
import { COMMAND_COUNTERS } from "../dispatch/command-limit.ts";
import { keyboardCalls } from "../keyboards/calls.ts";
import { networkCalls } from "../net/calls.ts";
import { registryCalls } from "../registry/calls.ts";
import { roomCalls } from "../rooms/calls.ts";
import { timerCalls } from "../sandbox/timer-calls.ts";
import { waitCalls } from "../waits/calls.ts";
import { workflowCalls } from "../workflows/calls.ts";
import type { Parts } from "./parts.ts";

const DAY_MS = 24 * 60 * 60_000;

/** Fills the tables of host calls and of operations, and tells the parts of each other's news. */
export function wire(parts: Parts): void {
  const { config, calls, admin, lifecycle, crons, history } = parts;
  calls.add(
    ...timerCalls(parts.clock),
    ...dataCalls(parts.data, async () => {
      const { Collections } = await import("../data/collections/collections.ts");
      return new Collections(parts.storage, parts.quota);
    }),
    ...networkCalls(parts.network),
    ...messageCalls(parts),
    ...keyboardCalls(parts.keyboards, config.logRoom),
    ...dialogCalls(parts.dialogs, (key) => parts.registry.module(key)?.builtin === true, config.logRoom),
    ...waitCalls(parts.waits, parts.quota),
    ...storedTimerCalls(parts),
    ...workflowCalls(parts),
    ...roomCalls(parts),
    ...parts.moduleEvents.calls(),
    ...registryCalls(parts),
    ...adminCalls(admin, parts.userId),
  );
  admin.add(
    ...moduleOperations(parts),
    ...configOperations(parts),
    ...installOperations(parts),
    ...repositoryOperations(parts),
    ...accessOperations(parts),
    ...statusOperations(parts),
    ...workflowOperations(parts),
    ...languageOperations(parts),
    ...webhookOperations(parts),
    ...inspectionOperations(parts),
    ...deviceOperations(parts),
  );
  lifecycle.onOnline.push((module) => crons.schedule(module));
  parts.moduleEvents.onCommand.push(({ durationMs }) => history.noteCommand(durationMs));
  parts.outbox.onSettled.push(() => history.noteSent());
}

/** How long each kind of record is kept. */
export function prune(parts: Parts, now: number): void {
  parts.seen.prune(now - Math.max(DAY_MS, 2 * parts.config.limits.eventAge));
  parts.outbox.prune(now - DAY_MS);
  parts.keyboards.reactions.prune(now - DAY_MS);
  parts.originals.prune(now - 90 * DAY_MS);
  parts.inbox.prune(now - 30 * DAY_MS);
  parts.installer.packages.prune(now);
  parts.waits.prune(now - DAY_MS);
  parts.webhooks.receipts.prune(now - DAY_MS);
  parts.rules.prune(now);
}

/** Frees what has expired in the storage engine. */
export async function sweep({ storage, data, dialogs, config, clock, log, signal }: Parts): Promise<void> {
  try {
    const modules = storage.modules();
    for (const space of [...modules, COMMAND_COUNTERS]) await data.sweep(space);
    // An answer that was sent in time may yet arrive.
    await dialogs.sweep(modules, clock.now() - config.limits.eventAge);
    await storage.tidy();
  } catch (error) {
    if (!signal.aborted) log.error({ err: error }, "Expired data could not be deleted");
  }
}
