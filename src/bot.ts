// Builds the parts and joins them; nothing else does.
import { Access } from "./access/access.ts";
import { Admin, adminCalls } from "./admin/admin.ts";
import { configOperations } from "./admin/config.ts";
import { deviceOperations } from "./admin/devices.ts";
import { moduleOperations } from "./admin/modules.ts";
import { deferred } from "./base/async.ts";
import { type Clock, systemClock } from "./base/clock.ts";
import type { Logger } from "./base/log.ts";
import type { Secrets } from "./base/secrets.ts";
import type { Config } from "./config/schema.ts";
import { dataCalls } from "./data/calls.ts";
import { ModuleValues } from "./data/module-data.ts";
import { dialogCalls } from "./dialogs/calls.ts";
import { Dialogs } from "./dialogs/dialogs.ts";
import { Crons } from "./dispatch/cron.ts";
import { EventDispatcher } from "./dispatch/events.ts";
import { FloodGate } from "./dispatch/flood.ts";
import { Intake } from "./dispatch/intake.ts";
import { Router } from "./dispatch/router.ts";
import { Runner } from "./dispatch/runner.ts";
import { inboxWorker } from "./dispatch/worker.ts";
import { keyboardCalls } from "./keyboards/calls.ts";
import { Keyboards } from "./keyboards/keyboards.ts";
import { PressReader } from "./keyboards/presses.ts";
import type { Homeserver } from "./matrix/homeserver.ts";
import { Outbox } from "./matrix/queue/outbox.ts";
import { Sender } from "./matrix/queue/sender.ts";
import { Rooms } from "./matrix/rooms.ts";
import { messageCalls } from "./messages/calls.ts";
import { MediaUploader } from "./messages/media.ts";
import { Originals } from "./messages/originals.ts";
import { Post } from "./messages/post.ts";
import { ModuleNetwork, networkCalls } from "./net/calls.ts";
import { registryCalls } from "./registry/calls.ts";
import { Registry } from "./registry/registry.ts";
import { Reporter } from "./registry/reporter.ts";
import { HostCallTable } from "./sandbox/host-calls.ts";
import { SandboxPool } from "./sandbox/pool.ts";
import { timerCalls } from "./sandbox/timer-calls.ts";
import { Housekeeping } from "./store/housekeeping.ts";
import { Inbox } from "./store/inbox.ts";
import { Quota } from "./store/quota.ts";
import { SeenEvents } from "./store/seen.ts";
import type { Store } from "./store/store.ts";
import { Timers } from "./store/timers.ts";

const STOP_GRACE_MS = 2000;
const DAY_MS = 24 * 60 * 60_000;

export interface BotOptions {
  config: Config;
  store: Store;
  homeserver: Homeserver;
  /** The files, folders and zips to load beside the built-in modules. */
  modulePaths: string[];
  /** Where built modules are kept between starts. */
  cacheDir?: string | undefined;
  log: Logger;
  secrets: Secrets;
  clock?: Clock | undefined;
}

export interface Bot {
  readonly registry: Registry;
  /** Loads the modules and connects. Resolves once events sent from now on will be handled. */
  start(): Promise<void>;
  /** Rejects when the bot cannot go on, as with a revoked token; resolves after `stop`. */
  readonly ended: Promise<void>;
  /** Whether any module or the send queue has something to do right now. */
  readonly isBusy: boolean;
  /** Whether no event is being handled, not even by a handler that is waiting. */
  readonly isIdle: boolean;
  stop(): Promise<void>;
}

export function createBot(options: BotOptions): Bot {
  const { config, store, homeserver, log, secrets, clock = systemClock } = options;
  const { limits, prefix, logRoom } = config;
  const { userId } = homeserver;
  const isPersonal = config.matrix.personal ?? config.owners.includes(userId);
  const stopping = new AbortController();
  const basics = { config, store, homeserver, log, secrets, clock, userId };

  const inbox = new Inbox(store, log);
  const timers = new Timers(store, inbox, clock);
  const quota = new Quota(store, limits);
  const seen = new SeenEvents(store);
  const rooms = new Rooms(store);
  const outbox = new Outbox(store, clock);
  const sender = new Sender(store, outbox, homeserver, clock, log);
  const post = new Post(outbox);
  const storage = { ...basics, inbox, timers, quota, seen, rooms, outbox, post };

  const access = new Access(store, rooms, [...config.owners, userId]);
  const keyboards = new Keyboards({ ...storage, mostButtons: limits.buttons });
  const presses = new PressReader(keyboards, outbox, userId);
  const dialogs = new Dialogs(store, quota, clock);
  const settings = new ModuleValues(store, quota, "module_config");
  const reporter = new Reporter({ ...storage, logRoom });
  const originals = new Originals(store, outbox, homeserver, clock);
  const network = new ModuleNetwork(config);
  const features = { ...storage, access, keyboards, presses, dialogs, settings, reporter, originals };

  const calls = new HostCallTable();
  const registry = new Registry({ ...features, calls, pool: new SandboxPool(limits) }, options.cacheDir);
  const admin = new Admin(access);
  const managed = { ...features, registry };
  admin.add(...moduleOperations(managed), ...configOperations(managed), ...deviceOperations(managed));
  calls.add(
    ...timerCalls(clock),
    ...dataCalls(new ModuleValues(store, quota, "module_data")),
    ...networkCalls(network),
    ...messageCalls({ ...features, uploader: new MediaUploader(homeserver, network, limits.upload) }),
    ...keyboardCalls(keyboards, logRoom),
    ...dialogCalls(dialogs, logRoom),
    ...registryCalls(managed),
    ...adminCalls(admin, userId),
  );

  const runner = new Runner(post, reporter, prefix);
  const router = new Router({ ...features, registry, addressing: { prefix, userId, isPersonal } });
  const flood = new FloodGate(inbox, outbox, sender, limits.queuedPerUser);
  const events = new EventDispatcher({ ...features, registry, router, runner, flood, prefix });
  const crons = new Crons(registry, timers, runner, clock, limits.eventAge);
  const intake = new Intake({ ...features, registry, isPersonal, oldestMs: limits.eventAge });
  const housekeeping = new Housekeeping(store, clock, (now) => {
    seen.prune(now - Math.max(DAY_MS, 2 * limits.eventAge));
    outbox.prune(now - DAY_MS);
    keyboards.reactions.prune(now - DAY_MS);
    originals.prune(now - 90 * DAY_MS);
    inbox.prune(now - 30 * DAY_MS);
    dialogs.sweep();
  });

  const ended = deferred();
  ended.promise.catch(() => {});

  async function start(): Promise<void> {
    await registry.define(options.modulePaths);
    if (!stopping.signal.aborted) await registry.activate();
    const synced = deferred();
    homeserver
      .listen(async (batch, alongside) => synced.resolve(await intake.sink(batch, alongside)), stopping.signal)
      .then(ended.resolve, ended.reject);
    // Nothing is sent before the first batch, whose echoes tell which writes a crash left unconfirmed.
    await Promise.race([synced.promise, ended.promise]);
    if (stopping.signal.aborted) return;
    sender.start();
    await store.durably(() => {
      for (const module of registry.modules) crons.schedule(module);
    });
    await registry.goOnline();
    if (stopping.signal.aborted) return;
    inbox.start(inboxWorker({ ...features, events, crons, signal: stopping.signal }));
    await timers.start();
    housekeeping.start();
  }

  async function stop(): Promise<void> {
    stopping.abort();
    runner.isStopping = true;
    housekeeping.stop();
    timers.stop();
    await inbox.stop(STOP_GRACE_MS);
    await registry.stop();
    reporter.stop();
    await sender.stop(STOP_GRACE_MS);
  }

  return {
    registry,
    start,
    stop,
    ended: ended.promise,
    get isBusy() {
      return sender.isBusy || registry.modules.some((module) => module.isBusy);
    },
    get isIdle() {
      return inbox.isEmpty;
    },
  };
}
