import type { Clock } from "../base/clock.ts";
import type { Conversation, JsonObject, Scope, Transition } from "../sdk/protocol.ts";
import type { Quota } from "../store/quota.ts";
import type { Store } from "../store/store.ts";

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
}

export interface NextState {
  id: string;
  scope: Scope;
  timeout?: number | undefined;
}

type Row = Omit<Dialog, "data" | "history"> & { data: string; history: string };

const SELECT =
  "SELECT room_id AS roomId, user_id AS userId, module, state, data, history, expires_at AS expiresAt FROM dialogs";
// The member's own dialog, their dialog across rooms, and the room's. No row has both keys empty.
const APPLYING = "room_id IN (?, '') AND user_id IN (?, '')";

/** Dialog states, their data and their history. Every method works in the current transaction. */
export class Dialogs {
  constructor(
    private readonly store: Store,
    private readonly quota: Quota,
    private readonly clock: Clock,
  ) {}

  /** The dialog that takes this user's next message in this room. */
  active(who: Conversation): Dialog | undefined {
    return this.#allActive(who)[0];
  }

  /** The module's dialog with this user: the active one, or else the one that they had last. */
  of(module: string, { roomId, sender }: Conversation): Dialog {
    const own = this.#select(`${APPLYING} AND module = ? ORDER BY updated_at DESC`, roomId, sender, module);
    return own.find(({ state }) => state !== null) ?? own[0] ?? blank(module, roomId, sender);
  }

  setState(module: string, who: Conversation, { id, scope, timeout }: NextState): void {
    const [roomId, userId] = [scope === "user" ? "" : who.roomId, scope === "room" ? "" : who.sender];
    const isTarget = (dialog: Dialog): boolean =>
      dialog.module === module && dialog.roomId === roomId && dialog.userId === userId;
    const before = this.of(module, who);
    const target = this.#at(module, roomId, userId);
    for (const other of this.#allActive(who)) if (!isTarget(other)) this.#save(this.#moved(other, null, "replaced"));
    // Data that the member gathered just before a wider state was set belongs to that dialog.
    const isCarried = !isTarget(before) && before.roomId !== "" && before.userId !== "";
    if (isCarried && Object.keys(before.data).length > 0)
      this.#save({ ...this.#moved(before, null, "replaced"), data: {} });
    const data = isCarried ? { ...target.data, ...before.data } : target.data;
    this.#save(
      { ...this.#moved(target, id, "set"), data, expiresAt: timeout ? this.clock.now() + timeout : null },
      true,
    );
  }

  updateData(module: string, who: Conversation, patch: JsonObject, drop: string[]): void {
    const last = this.of(module, who);
    // A wider dialog that is over must not show one member's new data to the others.
    const dialog = isOver(last) ? this.#at(module, who.roomId, who.sender) : last;
    const data = { ...dialog.data, ...patch };
    for (const key of drop) delete data[key];
    this.#save({ ...dialog, data }, true);
  }

  end(module: string, who: Conversation, reason: "finish" | "clear"): void {
    const dialog = this.of(module, who);
    if (isOver(dialog)) return;
    this.#save({ ...this.#moved(dialog, null, reason), data: reason === "clear" ? {} : dialog.data });
  }

  /** A command ends the state and keeps the data, so that the command can still read it. */
  interrupt(who: Conversation): void {
    for (const dialog of this.#allActive(who)) this.#save(this.#moved(dialog, null, "command"));
  }

  leaveRoom(roomId: string): void {
    this.store.run("DELETE FROM dialogs WHERE room_id = ?", roomId);
  }

  /** Frees the data of dialogs that have timed out. Reading does not depend on it. */
  sweep(): void {
    for (const dialog of this.#select("expires_at <= ?", this.clock.now())) this.#save(dialog);
  }

  #at(module: string, roomId: string, userId: string): Dialog {
    const [stored] = this.#select("room_id = ? AND user_id = ? AND module = ?", roomId, userId, module);
    return stored ?? blank(module, roomId, userId);
  }

  #allActive({ roomId, sender }: Conversation): Dialog[] {
    const narrowestFirst = `${APPLYING} AND state IS NOT NULL ORDER BY user_id = '', room_id = ''`;
    return this.#select(narrowestFirst, roomId, sender).filter(({ state }) => state !== null);
  }

  #moved(dialog: Dialog, to: string | null, reason: Transition["reason"], at = this.clock.now()): Dialog {
    if (dialog.state === null && to === null) return dialog;
    const history = [...dialog.history, { from: dialog.state, to, at, reason }].slice(-HISTORY_KEPT);
    return { ...dialog, state: to, history, expiresAt: null };
  }

  #select(where: string, ...values: (string | number)[]): Dialog[] {
    return this.store.all<Row>(`${SELECT} WHERE ${where}`, ...values).map((row) => {
      const dialog: Dialog = { ...row, data: JSON.parse(row.data), history: JSON.parse(row.history) };
      const { expiresAt } = dialog;
      if (expiresAt === null || expiresAt > this.clock.now()) return dialog;
      return { ...this.#moved(dialog, null, "timeout", expiresAt), data: {} };
    });
  }

  // Ending a dialog is never charged, so that a module at its limit cannot trap a user in one.
  #save({ roomId, userId, module, state, data, history, expiresAt }: Dialog, charged = false): void {
    const latest =
      "SELECT coalesce(max(updated_at) + 1, 0) FROM dialogs WHERE room_id IN (?, '') AND user_id IN (?, '')";
    const write = (): number =>
      this.store.run(
        `INSERT INTO dialogs (room_id, user_id, module, state, data, history, expires_at, updated_at)
         VALUES (?, ?, ?, ?, ?, ?, ?, max(?, (${latest})))
         ON CONFLICT DO UPDATE SET state = excluded.state, data = excluded.data, history = excluded.history,
           expires_at = excluded.expires_at, updated_at = excluded.updated_at`,
        roomId,
        userId,
        module,
        state,
        charged ? this.quota.encode(data) : JSON.stringify(data),
        JSON.stringify(history),
        expiresAt,
        this.clock.now(),
        roomId,
        userId,
      );
    if (charged) this.quota.charge(module, write);
    else write();
  }
}

function isOver({ state, data }: Dialog): boolean {
  return state === null && Object.keys(data).length === 0;
}

function blank(module: string, roomId: string, userId: string): Dialog {
  return { roomId, userId, module, state: null, data: {}, history: [], expiresAt: null };
}
