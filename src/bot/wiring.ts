import { COMMAND_COUNTERS } from "../dispatch/command-admission.ts";
import { mentionCall } from "../dispatch/mention-call.ts";
import { callsBuiltin } from "../dispatch/secret-text.ts";
import { dialogCalls } from "../features/dialogs/calls.ts";
import { imageCalls } from "../features/images/calls.ts";
import { keyboardCalls } from "../features/keyboards/calls.ts";
import { messageCalls } from "../features/messages/calls.ts";
import { UpgradedRooms } from "../features/messages/upgraded-rooms.ts";
import { networkCalls } from "../features/net/calls.ts";
import { roomCalls } from "../features/rooms/calls.ts";
import { dataCalls } from "../features/storage/calls.ts";
import { timerCalls } from "../features/timers/sleep.ts";
import { storedTimerCalls } from "../features/timers/stored.ts";
import { waitCalls } from "../features/waits/calls.ts";
import { webhookCalls } from "../features/webhooks/calls.ts";
import { workflowCalls } from "../features/workflows/calls.ts";
import { adminCalls } from "../manage/admin.ts";
import { accessOperations } from "../manage/operations/access.ts";
import { configOperations } from "../manage/operations/config.ts";
import { deviceOperations } from "../manage/operations/devices.ts";
import { helpOperations } from "../manage/operations/help.ts";
import { inspectionOperations } from "../manage/operations/inspection.ts";
import { installOperations } from "../manage/operations/installing.ts";
import { languageOperations } from "../manage/operations/languages.ts";
import { membershipOperations } from "../manage/operations/membership.ts";
import { messageOperations } from "../manage/operations/messages.ts";
import { moduleOperations } from "../manage/operations/modules.ts";
import { profileOperations } from "../manage/operations/profile.ts";
import { repositoryOperations } from "../manage/operations/repositories.ts";
import { statusOperations } from "../manage/operations/status.ts";
import { webhookOperations } from "../manage/operations/webhooks.ts";
import { workflowOperations } from "../manage/operations/workflows.ts";
import { registryCalls } from "../registry/calls.ts";
import { EncryptionNotices } from "./encryption-notices.ts";
import type { Parts } from "./parts.ts";

const DAY_MS = 24 * 60 * 60_000;

/** Fills the tables of host calls and of operations, and tells the parts of each other's news. */
export function wire(parts: Parts): void {
  const { config, calls, admin, lifecycle, crons, activity } = parts;
  const { store, homeserver, clock, secrets, userId, isPersonal, inbox, outbox, post, timers, quota } = parts;
  const { rooms, seen, access, roomSettings, keyboards, dialogs, originals, uploader, registry } = parts;
  const isBuiltin = (key: string): boolean => registry.module(key)?.builtin === true;
  const upgrades = new UpgradedRooms(parts.upgrades, clock, store);
  calls.add(
    ...timerCalls(parts.clock),
    ...dataCalls(parts.data, async () => {
      const { Collections } = await import("../features/storage/collections/collections.ts");
      return new Collections(parts.storage, parts.quota);
    }),
    ...networkCalls(parts.network),
    ...messageCalls({
      config,
      store,
      userId,
      access,
      rooms,
      outbox,
      post,
      keyboards,
      originals,
      uploader,
      upgrades,
    }),
    mentionCall(parts),
    ...keyboardCalls(parts.keyboards, config.logRoom),
    ...dialogCalls(parts.dialogs, isBuiltin, config.logRoom),
    ...waitCalls(parts.waits, parts.quota),
    ...storedTimerCalls(parts),
    ...webhookCalls(parts),
    ...imageCalls(parts),
    ...workflowCalls({ config, store, inbox, timers, keyboards, clock, quota, access }),
    ...roomCalls({
      ...{ config, store, homeserver, secrets, userId, rooms, seen, access, outbox, post, dialogs, isBuiltin },
      ...{ clock, isPersonal, uploader, upgrades },
      directChats: parts.directChats,
      roomOpener: parts.roomOpener,
      directRooms: parts.directRooms,
      callsBuiltin: (message) => callsBuiltin(message, { userId, isPersonal, registry, roomSettings, rooms }),
    }),
    ...parts.moduleEvents.calls(),
    ...registryCalls(parts),
    ...adminCalls(admin, parts.userId),
  );
  admin.add(
    ...moduleOperations(parts),
    ...helpOperations(parts),
    ...configOperations(parts),
    ...installOperations(parts),
    ...repositoryOperations({ config, store, clock, registry, installs: parts.installs, installer: parts.installer }),
    ...accessOperations(parts),
    ...statusOperations(parts),
    ...workflowOperations({ registry, store, quota, access, secrets, rooms }),
    ...languageOperations(parts),
    ...webhookOperations(parts),
    ...inspectionOperations(parts),
    ...deviceOperations(parts),
    ...membershipOperations(parts),
    ...messageOperations(parts),
    ...profileOperations(parts),
  );
  lifecycle.onOnline.push((module) => crons.schedule(module));
  parts.moduleEvents.onCommand.push(({ durationMs }) => activity.noteCommand(durationMs));
  parts.outbox.onSettled.push(() => activity.noteSent());
  const notices = new EncryptionNotices(parts);
  homeserver.onEncryptionNews?.push((news) => void notices.post(news));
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
