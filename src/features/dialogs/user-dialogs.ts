import type { Conversation, JsonObject, Scope, Transition } from "../../sdk/protocol.ts";

const HISTORY_KEPT = 50;

export interface Dialog {
  /** Empty in the "user" scope. */
  roomId: string;
  /** Empty in the "room" scope. */
  userId: string;
  module: string;
  state: string | null;
  data: JsonObject;
  history: Transition[];
  expiresAt: number | null;
  updatedAt: number;
}

export interface NextState {
  id: string;
  scope: Scope;
  timeout?: number | undefined;
}

/** The dialogs that apply to one user in one room, narrowest scope first, and the rules by which they change. */
export class UserDialogs {
  /** What is to be saved. */
  readonly changed: Dialog[] = [];
  #dialogs: Dialog[];

  constructor(
    private readonly who: Conversation,
    dialogs: Dialog[],
    private readonly now: number,
  ) {
    this.#dialogs = dialogs;
  }

  /** The dialogs that are in a state. The first of them takes the user's next message. */
  get active(): Dialog[] {
    return this.#dialogs.filter(({ state }) => state !== null);
  }

  /** The module's dialog with this user: the active one, or else the one that they had last. */
  of(module: string): Dialog {
    const own = this.#dialogs.filter((dialog) => dialog.module === module).sort((a, b) => b.updatedAt - a.updatedAt);
    return own.find(({ state }) => state !== null) ?? own[0] ?? this.#at(module, this.who.roomId, this.who.sender);
  }

  setState(module: string, { id, scope, timeout }: NextState): void {
    const target = this.#at(module, scope === "user" ? "" : this.who.roomId, scope === "room" ? "" : this.who.sender);
    const before = this.of(module);
    for (const other of this.active) if (!isSame(other, target)) this.#save(moved(other, null, "replaced", this.now));
    // When a dialog of one user in one room moves to a wider scope, the data collected so far moves with it.
    const isCarried = !isSame(before, target) && before.roomId !== "" && before.userId !== "";
    if (isCarried && Object.keys(before.data).length > 0)
      this.#save({ ...moved(before, null, "replaced", this.now), data: {} });
    const data = isCarried ? { ...target.data, ...before.data } : target.data;
    this.#save({ ...moved(target, id, "set", this.now), data, expiresAt: timeout ? this.now + timeout : null });
  }

  updateData(module: string, patch: JsonObject, drop: string[]): void {
    const last = this.of(module);
    // If the last dialog is over, write to this user's own dialog in this room. A finished dialog of wider scope would
    // show one member's new data to the others.
    const dialog = isOver(last) ? this.#at(module, this.who.roomId, this.who.sender) : last;
    const data = { ...dialog.data, ...patch };
    for (const key of drop) delete data[key];
    this.#save({ ...dialog, data });
  }

  end(module: string, reason: "finish" | "clear"): void {
    const dialog = this.of(module);
    if (isOver(dialog)) return;
    this.#save({ ...moved(dialog, null, reason, this.now), data: reason === "clear" ? {} : dialog.data });
  }

  /** A command ends the state and keeps the data, so that the command can still read it. */
  interrupt(isOf: (module: string) => boolean): void {
    for (const dialog of this.active) if (isOf(dialog.module)) this.#save(moved(dialog, null, "command", this.now));
  }

  #at(module: string, roomId: string, userId: string): Dialog {
    const blank = { roomId, userId, module, state: null, data: {}, history: [], expiresAt: null, updatedAt: 0 };
    return this.#dialogs.find((dialog) => isSame(dialog, blank)) ?? blank;
  }

  #save(dialog: Dialog): void {
    const updatedAt = Math.max(this.now, ...this.#dialogs.map((other) => other.updatedAt + 1));
    const saved = { ...dialog, updatedAt };
    this.#dialogs = [...this.#dialogs.filter((other) => !isSame(other, saved)), saved];
    this.changed.push(saved);
  }
}

/** The dialog as it is at a moment, which is cleared if it has timed out by then. */
export function asAt(dialog: Dialog, moment: number): Dialog {
  const { expiresAt } = dialog;
  return expiresAt === null || expiresAt > moment ? dialog : { ...moved(dialog, null, "timeout", expiresAt), data: {} };
}

function moved(dialog: Dialog, to: string | null, reason: Transition["reason"], at: number): Dialog {
  if (dialog.state === null && to === null) return dialog;
  const history = [...dialog.history, { from: dialog.state, to, at, reason }].slice(-HISTORY_KEPT);
  return { ...dialog, state: to, history, expiresAt: null };
}

export function isSame(a: Dialog, b: Dialog): boolean {
  return a.module === b.module && a.roomId === b.roomId && a.userId === b.userId;
}

function isOver({ state, data }: Dialog): boolean {
  return state === null && Object.keys(data).length === 0;
}
