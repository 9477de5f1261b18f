import { randomUUID } from "node:crypto";
import type { Store } from "../db/store.ts";
import type { Access } from "../features/access/access.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Batch, BatchSink, RoomEvent } from "../matrix/homeserver.ts";
import type { Rooms } from "../matrix/rooms.ts";
import { successorIn, Upgrades } from "../matrix/upgrades.ts";

import type { EventIntake } from "./event-intake.ts";
import type { Recovery } from "./recovery.ts";

export interface IntakeParts {
  store: Store;
  inbox: Inbox;
  rooms: Rooms;
  keyboards: Keyboards;
  access: Access;
  roomSettings: RoomSettings;
  eventIntake: EventIntake;
  recovery: Recovery;
  isPersonal: boolean;
}

type Admit = (event: RoomEvent, catchUp: boolean) => void;

/** Turns each batch from the homeserver into inbox tasks, in one transaction with its sync token. */
export class Intake {
  readonly #upgrades: Upgrades;

  constructor(private readonly parts: IntakeParts) {
    this.#upgrades = new Upgrades(parts.store);
  }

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
      this.parts.rooms.update(update);
      // An upgrade is known when both the tombstone and the successor's creation are, and either may come first.
      if ([...update.state, ...update.events].some(({ type }) => type === "m.room.create"))
        this.parts.roomSettings.inherit(update.roomId);
      for (const event of update.events) {
        this.#followUpgrade(event);
        if (!isDeferred) admit(event, catchUp);
      }
    }
    if (isDeferred) this.parts.recovery.defer(batch);
    for (const roomId of left) this.#leave(roomId);
    for (const { roomId, inviter } of invites) {
      // The successor of a private room needs an invitation, and whoever upgraded the room sends it.
      if (this.parts.access.isOwner(inviter) || this.#upgrades.isSuccessor(roomId)) this.#join(roomId, inviter);
    }
  }

  #followUpgrade(event: RoomEvent): void {
    const successor = successorIn(event);
    if (successor === undefined) return;
    this.#upgrades.add(event.roomId, successor);
    this.parts.roomSettings.inherit(successor);
    this.#join(successor, event.sender);
  }

  // A person chooses their own rooms.
  #join(roomId: string, guide: string): void {
    if (this.parts.isPersonal) return;
    this.parts.inbox.add(`join ${randomUUID()}`, roomId, { kind: "join", roomId, via: [serverOf(guide)] });
  }

  #leave(roomId: string): void {
    const { rooms, keyboards, inbox } = this.parts;
    rooms.leave(roomId);
    this.#upgrades.forget(roomId);
    for (const keyboard of keyboards.table.inRoom(roomId)) keyboards.abandon(keyboard);
    inbox.add(`leave ${randomUUID()}`, roomId, { kind: "leave", roomId });
  }
}

function serverOf(userId: string): string {
  return userId.slice(userId.indexOf(":") + 1);
}
