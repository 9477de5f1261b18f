import { randomUUID } from "node:crypto";
import type { Clock } from "../base/clock.ts";
import type { Store } from "../db/store.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { MadeHooks } from "../features/webhooks/made.ts";
import { moveInstances } from "../features/workflows/records.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Batch, BatchSink, RoomEvent } from "../matrix/homeserver.ts";
import type { Rooms } from "../matrix/rooms.ts";
import { successorIn, type Upgrades } from "../matrix/upgrades.ts";
import type { SettingChanges } from "../registry/setting-changes.ts";
import type { EventIntake } from "./event-intake.ts";
import type { Greeter } from "./greeter.ts";
import type { Invitations } from "./invitations.ts";
import type { Recovery } from "./recovery.ts";

export interface IntakeParts {
  store: Store;
  inbox: Inbox;
  rooms: Rooms;
  keyboards: Keyboards;
  upgrades: Upgrades;
  madeHooks: MadeHooks;
  invitations: Invitations;
  greeter: Greeter;
  clock: Clock;
  userId: string;
  roomSettings: RoomSettings;
  settingChanges: SettingChanges;
  eventIntake: EventIntake;
  recovery: Recovery;
  isPersonal: boolean;
}

type Admit = (event: RoomEvent, catchUp: boolean) => void;

/** Turns each batch from the homeserver into inbox tasks, in one transaction with its sync token. */
export class Intake {
  constructor(private readonly parts: IntakeParts) {}

  readonly sink: BatchSink = async (batch, alongside) => {
    const { store, eventIntake } = this.parts;
    const keep = (admit: Admit): Promise<void> =>
      store.durably(() => {
        this.#take(batch, admit);
        alongside?.();
      });
    let isToBlame = false;
    try {
      await keep((event, catchUp) => {
        isToBlame = true;
        eventIntake.admit(event, catchUp);
        isToBlame = false;
      });
    } catch (error) {
      if (!isToBlame) throw error;
      // One event must not keep the whole batch out for ever. A savepoint for each is dear, so this is only the second try.
      await keep((event, catchUp) => eventIntake.admitGuarded(event, catchUp));
    }
  };

  #take(batch: Batch, admit: Admit): void {
    const { rooms, left, invites, catchUp } = batch;
    const isDeferred = this.parts.recovery.isNeededFor(batch);
    for (const update of rooms) {
      if (!this.parts.rooms.isJoined(update.roomId)) this.#noteJoin(update.roomId);
      this.parts.rooms.update(update, this.parts.userId);
      // An upgrade is known when both the tombstone and the successor's creation are, and either may come first.
      if ([...update.state, ...update.events].some(({ type }) => type === "m.room.create"))
        this.#inherit(update.roomId);
      for (const event of update.events) {
        this.#followUpgrade(event);
        if (!isDeferred) admit(event, catchUp);
      }
    }
    if (isDeferred) this.parts.recovery.defer(batch);
    for (const roomId of left) this.#leave(roomId);
    for (const invitation of invites) this.parts.invitations.receive(invitation);
  }

  #noteJoin(roomId: string): void {
    const { invitations, greeter } = this.parts;
    greeter.noteJoin(roomId, invitations.inviterOf(roomId));
    invitations.forget(roomId);
  }

  #followUpgrade(event: RoomEvent): void {
    const successor = successorIn(event);
    if (successor === undefined) return;
    const { upgrades, invitations, clock, isPersonal } = this.parts;
    upgrades.add(event.roomId, successor, isPersonal ? 0 : clock.now());
    this.#inherit(successor);
    invitations.queueJoin(successor, event.sender);
  }

  #inherit(successor: string): void {
    const { upgrades, roomSettings, store } = this.parts;
    const old = upgrades.predecessorOf(successor);
    if (old === undefined) return;
    upgrades.inheritKey(old, successor);
    roomSettings.inherit(old, successor);
    this.parts.settingChanges.followUpgrade(old, upgrades.current(old));
    moveInstances(store, old, successor);
    this.parts.madeHooks.move(old, successor);
  }

  #leave(roomId: string): void {
    const { rooms, keyboards, inbox } = this.parts;
    rooms.leave(roomId);
    this.parts.invitations.forget(roomId);
    this.parts.upgrades.forget(roomId);
    this.parts.madeHooks.deleteIn(roomId);
    for (const keyboard of keyboards.table.inRoom(roomId)) keyboards.abandon(keyboard);
    inbox.add(`leave ${randomUUID()}`, roomId, { kind: "leave", roomId });
  }
}
