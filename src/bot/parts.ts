import { type Clock, systemClock } from "../base/clock.ts";
import type { Logger } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Config } from "../config/schema.ts";
import { Quota } from "../db/quota.ts";
import type { Store } from "../db/store.ts";
import { CommandDispatcher } from "../dispatch/commands.ts";
import { Crons } from "../dispatch/cron.ts";
import { EventDispatcher } from "../dispatch/events.ts";
import { FloodGate } from "../dispatch/flood.ts";
import { Intake } from "../dispatch/intake.ts";
import { ModuleEvents } from "../dispatch/module-events.ts";
import { Permits } from "../dispatch/permits.ts";
import { PressDispatcher } from "../dispatch/presses.ts";
import { Refusals } from "../dispatch/refusals.ts";
import { Router } from "../dispatch/router.ts";
import { Runner } from "../dispatch/runner.ts";
import { Webhooks } from "../dispatch/webhooks.ts";
import { Access } from "../features/access/access.ts";
import { Roles } from "../features/access/roles.ts";
import { RoomSettings } from "../features/access/room-settings.ts";
import { Rules } from "../features/access/rules.ts";
import { Dialogs } from "../features/dialogs/dialogs.ts";
import { Keyboards } from "../features/keyboards/keyboards.ts";
import { PressReader } from "../features/keyboards/presses.ts";
import { MediaUploader } from "../features/messages/media.ts";
import { Originals } from "../features/messages/originals.ts";
import { ModuleNetwork } from "../features/net/calls.ts";
import { configuredEngine } from "../features/storage/engines/configured.ts";
import type { Engine } from "../features/storage/engines/engine.ts";
import { ModuleSettings } from "../features/storage/settings.ts";
import { Storage } from "../features/storage/storage.ts";
import { Values } from "../features/storage/values.ts";
import { Waits } from "../features/waits/waits.ts";
import { Inbox } from "../jobs/inbox.ts";
import { SeenEvents } from "../jobs/seen-events.ts";
import { Timers } from "../jobs/timers.ts";
import { CompilerApart, compilerHere } from "../loader/compiler.ts";
import { History } from "../manage/activity.ts";
import { Admin } from "../manage/admin.ts";
import { ModulesFolder } from "../manage/install/folder.ts";
import { Installer } from "../manage/install/installer.ts";
import { Switches } from "../manage/install/module-controls.ts";
import type { Homeserver } from "../matrix/homeserver.ts";
import { Outbox } from "../matrix/queue/outbox.ts";
import { Post } from "../matrix/queue/post.ts";
import { Sender } from "../matrix/queue/sender.ts";
import { Rooms } from "../matrix/rooms.ts";
import { Builder } from "../registry/builder.ts";
import { Installs } from "../registry/installs.ts";
import { Lifecycle } from "../registry/lifecycle.ts";
import { Registry } from "../registry/registry.ts";
import { Reporter } from "../registry/reporter.ts";
import { Selection } from "../registry/selection.ts";
import { HostCallTable } from "../sandbox/host-calls.ts";
import { SandboxPool } from "../sandbox/pool.ts";

export interface BotOptions {
  config: Config;
  store: Store;
  homeserver: Homeserver;
  /** Takes the place of the one that the config names. */
  engine?: Engine | undefined;
  /** Files, folders and zips to load beside the built-in modules and those in `modules.dir`. */
  modulePaths?: string[] | undefined;
  /** Where built modules are kept between starts. */
  cacheDir?: string | undefined;
  /** It will run for long: it builds modules in a process apart, and keeps no instance of one that has yet to be used. */
  isService?: boolean | undefined;
  log: Logger;
  secrets: Secrets;
  clock?: Clock | undefined;
  /** For tests: the source of a function that replaces each named service, in every module. */
  services?: Record<string, string> | undefined;
}

/** Every part of the bot, by name. Each takes what it needs of the layers before it. */
export type Parts = ReturnType<typeof buildParts>;

export function buildParts(options: BotOptions, signal: AbortSignal) {
  return withDispatch(withModules(withFeatures(foundations(options, signal)), options));
}

function foundations(
  { config, store, homeserver, engine, log, secrets, services, clock = systemClock }: BotOptions,
  signal: AbortSignal,
) {
  const { userId } = homeserver;
  const quota = new Quota(store, config.limits);
  const chosen = engine ?? configuredEngine(config.storage, store, secrets);
  const storage = new Storage(chosen, { store, quota, clock, log, secrets });
  const inbox = new Inbox(store, log, (ms) => storage.hasFailedWithin(ms));
  const outbox = new Outbox(store, clock);
  return {
    ...{ config, store, homeserver, log, secrets, services, clock, signal, userId, inbox, outbox },
    isPersonal: config.matrix.personal ?? config.owners.includes(userId),
    timers: new Timers(store, inbox, clock),
    quota,
    storage,
    seen: new SeenEvents(store),
    rooms: new Rooms(store),
    sender: new Sender(store, outbox, homeserver, clock, log),
    post: new Post(outbox),
    history: new History(clock, outbox.backlog),
  };
}

function withFeatures(below: ReturnType<typeof foundations>) {
  const { config, store, homeserver, clock, userId, outbox, quota, storage, rooms } = below;
  const keyboards = new Keyboards({ ...below, mostButtons: config.limits.buttons });
  const network = new ModuleNetwork(config);
  const roles = new Roles(store);
  const rules = new Rules(store, clock);
  const access = new Access({ roles, rules, rooms, clock }, [...config.owners, userId]);
  return {
    ...below,
    keyboards,
    network,
    roles,
    rules,
    access,
    permits: new Permits(access),
    roomSettings: new RoomSettings(store, rules, config.prefix),
    waits: new Waits(store, clock, below.inbox),
    presses: new PressReader(keyboards, outbox, userId),
    dialogs: new Dialogs(storage, quota, clock),
    data: new Values(storage, quota, clock),
    settings: new ModuleSettings(store, quota),
    reporter: new Reporter({ ...below, logRoom: config.logRoom }),
    originals: new Originals(store, outbox, homeserver, clock),
    uploader: new MediaUploader(homeserver, network, config.limits.upload),
  };
}

function withModules(below: ReturnType<typeof withFeatures>, { cacheDir, isService = false }: BotOptions) {
  const { config, store, access } = below;
  const selection = new Selection(config.modules);
  const loading = {
    ...below,
    selection,
    calls: new HostCallTable(),
    pool: new SandboxPool(config.limits),
    registry: new Registry(selection, config.prefix),
    isService,
    builder: new Builder(config, cacheDir, isService ? new CompilerApart() : compilerHere),
    installs: new Installs(store),
    folder: new ModulesFolder(store, config.modules.dir),
  };
  const managing = { ...loading, lifecycle: new Lifecycle(loading) };
  const installer = new Installer(managing);
  return { ...managing, installer, switches: new Switches(managing, installer), admin: new Admin(access, store) };
}

function withDispatch(below: ReturnType<typeof withModules>) {
  const { config, clock, roomSettings, inbox, outbox, sender, timers, post, reporter, registry } = below;
  const { limits } = config;
  const runner = new Runner(post, reporter, roomSettings, below.storage);
  const refusals = new Refusals(roomSettings, runner, clock);
  const router = new Router({ ...below, refusals });
  const pressDispatcher = new PressDispatcher({ ...below, runner, refusals });
  const moduleEvents = new ModuleEvents({ ...below, runner });
  const commands = new CommandDispatcher({ ...below, runner, moduleEvents });
  const flood = new FloodGate(inbox, outbox, sender, limits.queuedPerUser);
  return {
    ...below,
    runner,
    moduleEvents,
    events: new EventDispatcher({ ...below, router, runner, flood, refusals, pressDispatcher, commands }),
    webhooks: new Webhooks({ ...below, runner }),
    crons: new Crons(registry, timers, runner, clock, limits.eventAge),
    intake: new Intake({ ...below, oldestMs: limits.eventAge }),
  };
}
