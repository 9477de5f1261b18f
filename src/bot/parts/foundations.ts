import { systemClock } from "../../base/clock.ts";
import { Quota } from "../../db/quota.ts";
import { configuredEngine } from "../../features/storage/engines/configured.ts";
import { Storage } from "../../features/storage/storage.ts";
import { Inbox } from "../../jobs/inbox.ts";
import { SeenEvents } from "../../jobs/seen-events.ts";
import { Timers } from "../../jobs/timers.ts";
import { Activity } from "../../manage/activity.ts";
import { isPersonalAccount } from "../../matrix/personal.ts";
import { Outbox } from "../../matrix/queue/outbox.ts";
import { Post } from "../../matrix/queue/post.ts";
import { Sender } from "../../matrix/queue/sender.ts";
import { Rooms } from "../../matrix/rooms.ts";
import { Upgrades } from "../../matrix/upgrades.ts";
import type { BotOptions } from "../options.ts";

export type Foundations = ReturnType<typeof buildFoundations>;

/** The database, the job engine and the send queue. */
export function buildFoundations(options: BotOptions, signal: AbortSignal) {
  const { config, store, homeserver, engine, log, secrets, clock = systemClock } = options;
  const { userId } = homeserver;
  const quota = new Quota(store, config.limits);
  const chosen = engine ?? configuredEngine(config.storage, store, secrets);
  const storage = new Storage(chosen, { store, quota, clock, log, secrets });
  const inbox = new Inbox(store, log, (ms) => storage.hasFailedWithin(ms));
  const outbox = new Outbox(store, clock);
  const isPersonal = isPersonalAccount(config, userId);
  return {
    ...{ config, store, homeserver, log, secrets, clock, signal, userId, inbox, outbox, quota, storage, isPersonal },
    siblings: options.siblings,
    timers: new Timers(store, inbox, clock),
    seen: new SeenEvents(store),
    rooms: new Rooms(store),
    upgrades: new Upgrades(store),
    sender: new Sender(store, outbox, homeserver, clock, log, isPersonal),
    post: new Post(outbox),
    activity: new Activity(clock, outbox.backlog),
  };
}
