import type { Answerable } from "../answer.ts";
import { enqueue, type Queues } from "../helpers/turns.ts";
import { call } from "../host.ts";
import type { Mx } from "../mx-types.ts";
import type { Conversation, Scope, Timer } from "../protocol.ts";
import { register } from "../registry.ts";
import { cancelTimer, setTimer } from "../stored-timers.ts";
import type { MessageEvent, Reply } from "../types.ts";

export interface Saved<Value> {
  value: Value;
  /** Changes at each save, so that a timer or a slow hook can tell that the session has been saved again since. */
  stamp: string;
  /** False once a command or another dialog has taken over. */
  isLive: boolean;
}

interface SessionOptions<Value> {
  scope: Scope;
  /** 0 is for ever. */
  timeout: number | string;
  onMessage(event: MessageEvent): Reply;
  /** Called once, after the session has been ended. */
  onExpiry(timer: Timer, saved: Saved<Value>): Reply;
}

type Expiry = { stamp: string; isFinal: boolean };

/**
 * The base of wizards and conversations: one dialog state, a value in its data, and a timeout that calls `onExpiry`.
 */
export class Sessions<Value> {
  readonly #turns: Queues = new Map();

  constructor(
    private readonly id: string,
    private readonly options: SessionOptions<Value>,
  ) {
    // The timeout is declared here only so that the host validates it at load. `save` uses a timer instead, because the
    // host would end the dialog without telling the module.
    const { scope, timeout } = options;
    register("state", id, (_mx: Mx, event: MessageEvent) => options.onMessage(event), { id, scope, timeout });
    register("timer", id, this.#expire);
  }

  /**
   * Runs `work` after the session's earlier work. The host delivers messages in order, but a timer may fire while one
   * is being handled.
   */
  inTurn<T>(who: Conversation, work: () => Promise<T>): Promise<T> {
    return enqueue(this.#turns, this.#keyOf(who), work);
  }

  async load(who: Conversation): Promise<Saved<Value> | undefined> {
    const { state, data } = await call("dialogs.read", this.#holder(who));
    const stored = data[this.id] as Omit<Saved<Value>, "isLive"> | undefined;
    return stored && { ...stored, isLive: state === this.id };
  }

  /** Stores the value, makes the session take the next message, and starts its time afresh. */
  async save({ roomId, sender }: Answerable, value: Value): Promise<Saved<Value>> {
    const { scope, timeout } = this.options;
    const who = { roomId, sender };
    const stamp = Math.random().toString(36);
    await call("dialogs.setState", { ...who, state: { id: this.id, scope } });
    await call("dialogs.updateData", { ...this.#holder(who), data: { [this.id]: { value, stamp } }, drop: [] });
    if (timeout) await this.#arm(who, timeout, { stamp, isFinal: false });
    return { value, stamp, isLive: true };
  }

  async end(who: Conversation, { isLive }: Saved<Value>): Promise<void> {
    await call("dialogs.updateData", { ...this.#holder(who), data: {}, drop: [this.id] });
    if (isLive) await call("dialogs.end", { ...this.#holder(who), reason: "finish" });
    await cancelTimer(this.#keyOf(who));
  }

  readonly #expire = async (_mx: Mx, timer: Timer<Expiry>): Promise<Awaited<Reply>> => {
    const { stamp, isFinal } = timer.data;
    const expired = await this.inTurn(timer, async () => {
      const saved = await this.load(timer);
      if (saved?.stamp !== stamp) return undefined;
      // The timer is set once more, for a second, before the session ends. After downtime, an answer that was sent in
      // time may be in the inbox together with this timer, and should be handled first.
      await (isFinal ? this.end(timer, saved) : this.#arm(timer, 1, { stamp, isFinal: true }));
      return isFinal ? saved : undefined;
    });
    return expired && this.options.onExpiry(timer, expired);
  };

  #arm(who: Conversation, after: number | string, data: Expiry): Promise<string> {
    return setTimer(this.#expire, { id: this.#keyOf(who), after, data });
  }

  // A room-scoped dialog is addressed with the sender "*", since a real member's own dialog would take precedence over
  // it.
  #holder({ roomId, sender }: Conversation): Conversation {
    return { roomId, sender: this.options.scope === "room" ? "*" : sender };
  }

  #keyOf(who: Conversation): string {
    const { roomId, sender } = this.#holder(who);
    return `${this.id} ${this.options.scope === "user" ? "*" : roomId} ${sender}`;
  }
}
