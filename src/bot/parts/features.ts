import { Access } from "../../features/access/access.ts";
import { Delegations } from "../../features/access/delegations.ts";
import { Roles } from "../../features/access/roles.ts";
import { RoomSettings } from "../../features/access/room-settings.ts";
import { Rules } from "../../features/access/rules.ts";
import { Dialogs } from "../../features/dialogs/dialogs.ts";
import { ImageProcess } from "../../features/images/process.ts";
import { BarePresses } from "../../features/keyboards/bare-presses.ts";
import { Keyboards } from "../../features/keyboards/keyboards.ts";
import { PressReader } from "../../features/keyboards/presses.ts";
import { MediaUploader } from "../../features/messages/media.ts";
import { Originals } from "../../features/messages/originals.ts";
import { ModuleNetwork } from "../../features/net/calls.ts";
import { NetworkPolicy } from "../../features/net/policy.ts";
import { DirectRooms } from "../../features/rooms/direct-messages.ts";
import { RoomOpener } from "../../features/rooms/opening.ts";
import { RoomValues } from "../../features/storage/room-values.ts";
import { ModuleSettings } from "../../features/storage/settings.ts";
import { Values } from "../../features/storage/values.ts";
import { Waits } from "../../features/waits/waits.ts";
import { Grants } from "../../features/webhooks/grants.ts";
import { MadeHooks } from "../../features/webhooks/made.ts";
import type { BotOptions } from "../options.ts";
import type { Foundations } from "./foundations.ts";

export type Features = ReturnType<typeof buildFeatures>;

/** What modules can use. */
export function buildFeatures(foundations: Foundations, { doubleTapMs = 1000 }: BotOptions) {
  const { config, store, homeserver, clock, userId, inbox, outbox, post, timers, quota, storage, rooms } = foundations;
  const { limits } = config;
  const { log, sender, upgrades } = foundations;
  const keyboards = new Keyboards({
    ...{ store, outbox, post, sender, rooms, timers, quota, clock, log, userId, doubleTapMs },
    mostButtons: limits.buttons,
  });
  const settings = new ModuleSettings(store, quota, new RoomValues(store, quota, upgrades));
  const network = new ModuleNetwork(config, new NetworkPolicy(config.network, settings));
  const roomOpener = new RoomOpener({ homeserver, rooms, clock, userId });
  const roles = new Roles(store);
  const rules = new Rules(store, clock);
  const access = new Access({ roles, rules, rooms, clock }, [...config.owners, userId]);
  return {
    ...{ keyboards, network, roles, rules, access, settings, roomOpener },
    directRooms: new DirectRooms({ config, homeserver, rooms }, roomOpener),
    delegations: new Delegations(store, access, upgrades),
    roomSettings: new RoomSettings(store, rules, config.prefix),
    waits: new Waits(store, clock, inbox),
    grants: new Grants({ store, rooms }),
    madeHooks: new MadeHooks(store),
    presses: new PressReader(new BarePresses(keyboards, clock), keyboards, outbox, userId),
    dialogs: new Dialogs(storage, quota, clock),
    images: new ImageProcess(foundations.signal),
    data: new Values(storage, quota, clock),
    originals: new Originals(store, outbox, homeserver, clock),
    uploader: new MediaUploader(homeserver, network, limits.upload),
  };
}
