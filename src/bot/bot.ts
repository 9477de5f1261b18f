import { deferred, within } from "../base/async.ts";
import { Housekeeping } from "../db/housekeeping.ts";
import { inboxWorker } from "../dispatch/worker.ts";
import { listModules } from "../loader/source.ts";
import { DeclaredModules } from "../manage/install/declared.ts";
import type { BatchSink } from "../matrix/homeserver.ts";
import { learnOwnNames } from "../matrix/own-names.ts";
import type { BotOptions } from "./options.ts";
import { buildParts, type Parts } from "./parts.ts";
import { applyProfile } from "./profile.ts";
import { prune, sweep, wire } from "./wiring.ts";

const STOP_GRACE_MS = 2000;
const STORAGE_GRACE_MS = 1000;
const PROFILE_GRACE_MS = 2000;

export interface Bot {
  readonly parts: Parts;
  /** Loads the modules and connects. Resolves once events sent from now on will be handled. */
  start(): Promise<void>;
  /** Rejects when the bot cannot go on, as with a revoked token; resolves after `stop`. */
  readonly ended: Promise<void>;
  /** Handlers, and then queued writes, each get `graceMs` to finish. */
  stop(graceMs?: number): Promise<void>;
}

/** Builds the bot, and starts and stops its parts in the right order. */
export function createBot(options: BotOptions): Bot {
  const stopping = new AbortController();
  const { signal } = stopping;
  const parts = buildParts(options, signal);
  const { store, homeserver, inbox, timers, sender, lifecycle, folder, intake, storage } = parts;
  const housekeeping = new Housekeeping(
    store,
    parts.clock,
    (now) => prune(parts, now),
    () => sweep(parts),
  );
  const ended = deferred();
  ended.promise.catch(() => {});
  wire(parts);

  async function start(): Promise<void> {
    await store.durably(() => parts.waits.dropOrphans());
    await folder.settle();
    await lifecycle.define([...(await listModules(folder.path)), ...(options.modulePaths ?? [])]);
    const synced = deferred();
    let isListening = false;
    const listen = (): void => {
      if (isListening) return;
      isListening = true;
      const sink: BatchSink = async (batch, alongside) => {
        sender.noteOtherWrites(batch);
        await intake.sink(batch, alongside);
        synced.resolve();
      };
      homeserver.listen(sink, signal).then(ended.resolve, ended.reject);
    };
    // The modules' hooks need their data. Through an outage the inbox fills meanwhile, so that no event grows too old.
    const reached = storage
      .reach()
      .then(() => storage.tidy())
      .then(() => true);
    if (!(await within(STORAGE_GRACE_MS, reached)) && !signal.aborted) listen();
    if (!signal.aborted) await Promise.race([reached, ended.promise]);
    if (!signal.aborted) await lifecycle.activate();
    if (!signal.aborted) await new DeclaredModules(parts).apply();
    listen();
    // Nothing is sent before the first batch, whose echoes tell which writes a crash left unconfirmed.
    await Promise.race([synced.promise, ended.promise]);
    if (signal.aborted) return;
    sender.start();
    // A room that is joined while the profile changes may keep the old one, so invitations wait a little for it.
    await Promise.all([lifecycle.goOnline(), within(PROFILE_GRACE_MS, applyProfile(parts))]);
    if (signal.aborted) return;
    await store.durably(() => parts.invitations.reconsider());
    if (signal.aborted) return;
    inbox.start(inboxWorker(parts));
    void learnOwnNames({ store, homeserver, rooms: parts.rooms }, signal);
    await timers.start();
    housekeeping.start();
    parts.moduleEvents.startStatistics();
  }

  async function stop(graceMs = STOP_GRACE_MS): Promise<void> {
    stopping.abort();
    parts.runner.isStopping = true;
    housekeeping.stop();
    timers.stop();
    await inbox.stop(graceMs);
    await lifecycle.stop();
    parts.reporter.stop();
    await storage.close();
    await sender.stop(graceMs);
  }

  return { parts, start, stop, ended: ended.promise };
}
