import { Cancellation } from "../../dispatch/cancellation.ts";
import { CommandAdmission } from "../../dispatch/command-admission.ts";
import { CommandDispatcher } from "../../dispatch/commands.ts";
import { Concealer } from "../../dispatch/concealer.ts";
import { Crons } from "../../dispatch/cron.ts";
import { Delivery } from "../../dispatch/delivery.ts";
import { EventIntake } from "../../dispatch/event-intake.ts";
import { EventDispatcher } from "../../dispatch/events.ts";
import { FloodGate } from "../../dispatch/flood.ts";
import { Greeter } from "../../dispatch/greeter.ts";
import { Hints } from "../../dispatch/hints.ts";
import { Intake } from "../../dispatch/intake.ts";
import { Interception } from "../../dispatch/interception.ts";
import { Invitations } from "../../dispatch/invitations.ts";
import { ModuleEvents } from "../../dispatch/module-events.ts";
import { Permits } from "../../dispatch/permits.ts";
import { PressDispatcher } from "../../dispatch/presses.ts";
import { Recovery } from "../../dispatch/recovery.ts";
import { Refusals } from "../../dispatch/refusals.ts";
import { Router } from "../../dispatch/router.ts";
import { Runner } from "../../dispatch/runner.ts";
import { Strangers } from "../../dispatch/strangers.ts";
import { Webhooks } from "../../dispatch/webhooks.ts";
import { Phrasebook } from "../../features/languages/phrasebook.ts";
import { Preferences } from "../../features/languages/preferences.ts";
import { Handover } from "../../features/webhooks/handover.ts";
import { DirectChats } from "../../matrix/direct-chats.ts";
import type { Features } from "./features.ts";
import type { Foundations } from "./foundations.ts";
import type { Modules } from "./modules.ts";

/** What takes events in, and carries them to handlers. */
export function buildDispatch(foundations: Foundations, features: Features, modules: Modules) {
  const { registry, reporter, settingChanges } = modules;
  const { config, store, homeserver, upgrades, log, secrets, clock, signal, userId, isPersonal } = foundations;
  const { inbox, outbox, sender, post, timers, quota, storage, rooms, seen } = foundations;
  const { access, roomSettings, keyboards, presses, dialogs, waits, data } = features;
  const { grants, madeHooks, directRooms } = features;
  const { limits, rateLimit } = config;
  const permits = new Permits(access, features.delegations);
  const phrasebook = new Phrasebook(new Preferences(store));
  const directChats = new DirectChats(rooms, homeserver, signal);
  const strangers = new Strangers(access, clock);
  // On a person's own account, a message that is no command is meant for that person.
  const givesHints = config.hints && !isPersonal;
  const runner = new Runner({ post, reporter, roomSettings, waits, keyboards, phrasebook });
  const refusals = new Refusals(roomSettings, runner, clock);
  const moduleEvents = new ModuleEvents({ config, store, inbox, outbox, quota, registry, runner, clock, signal });
  const delivery = new Delivery({
    log,
    ...{ registry, runner, permits, refusals, dialogs, waits, seen },
    flood: new FloodGate({ inbox, outbox, sender, runner, phrasebook, share: limits.queuedPerUser }),
    concealer: new Concealer({ access, rooms, post, runner, userId }),
    commandAdmission: new CommandAdmission({
      ...{ rateLimit, access, permits, registry, runner, phrasebook, strangers, isPersonal },
      ...{ data, storage, dialogs, waits, seen },
    }),
    cancellation: new Cancellation({
      ...{ registry, permits, strangers, storage, dialogs, waits },
      ...{ keyboards, timers, seen, clock, isPersonal },
    }),
    interception: new Interception({ registry, permits, runner }),
    hints: new Hints({ registry, permits, strangers, roomSettings, directChats, phrasebook, runner }),
    commands: new CommandDispatcher({ phrasebook, registry, runner, roomSettings, moduleEvents }),
    pressDispatcher: new PressDispatcher({
      registry,
      runner,
      permits,
      refusals,
      phrasebook,
      keyboards,
      rooms,
      seen,
      userId,
    }),
  });
  const events = new EventDispatcher({
    ...{ rooms, delivery, dialogs, storage, registry, clock },
    router: new Router({
      ...{ registry, permits, refusals, roomSettings, presses, seen, waits, rooms },
      ...{ phrasebook, userId, isPersonal, givesHints },
    }),
  });
  const eventIntake = new EventIntake({
    ...{ config, store, inbox, outbox, seen, presses },
    ...{ registry, clock, log, userId, siblings: foundations.siblings },
  });
  const recovery = new Recovery({ store, inbox, outbox, sender, keyboards, eventIntake, clock, userId, signal });
  const invitations = new Invitations({
    ...{ config, store, inbox, timers, homeserver, upgrades },
    ...{ access, reporter, clock, isPersonal, signal },
  });
  const greeter = new Greeter({
    ...{ store, inbox, post, homeserver, directChats, upgrades },
    ...{ access, roomSettings, registry, phrasebook, signal, givesHints },
  });
  return {
    ...{ permits, runner, moduleEvents, events, recovery, invitations, greeter, phrasebook, directChats },
    webhooks: new Webhooks({ store, inbox, grants, madeHooks, registry, runner, reporter, secrets, clock, signal }),
    handover: new Handover({ config, userId, inbox, outbox, post, timers, clock, grants, directRooms, phrasebook }),
    crons: new Crons(registry, timers, runner, clock, limits.eventAge),
    intake: new Intake({
      store,
      inbox,
      rooms,
      keyboards,
      upgrades,
      madeHooks,
      invitations,
      greeter,
      roomSettings,
      settingChanges,
      eventIntake,
      recovery,
      clock,
      userId,
      isPersonal,
    }),
  };
}
