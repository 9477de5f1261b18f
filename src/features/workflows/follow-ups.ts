import { createHash, randomUUID } from "node:crypto";
import { TokenBucket } from "../../base/bucket.ts";
import type { Clock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import type { Store } from "../../db/store.ts";
import type { EventContext } from "../../jobs/event-context.ts";
import { HOLD_MS } from "../../jobs/hold.ts";
import type { Inbox } from "../../jobs/inbox.ts";
import type { Task } from "../../jobs/tasks.ts";
import type { Timers } from "../../jobs/timers.ts";
import type { FollowUp, WorkflowChange, WorkflowInstance } from "../../sdk/workflows/protocol.ts";
import type { Keyboards } from "../keyboards/keyboards.ts";
import type { Stored } from "./records.ts";

// Each card of an instance costs a message edit at every change, so only the latest ones are kept up to date.
const MOST_CARDS = 5;
// Follow-ups are rate-limited, because actions that trigger each other form a loop that no other limit catches.
const FOLLOW_UP_BURST = 5000;
const FOLLOW_UPS_PER_SECOND = 10;
const FOLLOW_UP_BYTES = 16 * 1024;

export interface FollowUpParts {
  store: Store;
  inbox: Inbox;
  timers: Timers;
  keyboards: Keyboards;
  clock: Clock;
}

const nameOf = (module: string, { type, id }: WorkflowInstance): string => `workflow ${module}/${type}/${id}`;
const hash = (look: string): string => createHash("sha256").update(look).digest("base64url");

/** Lets a run act in the instance's room. */
export function contextIn(
  { roomId, threadId, eventId }: WorkflowInstance,
  actor: string | null,
): EventContext | undefined {
  return roomId === null
    ? undefined
    : { roomId, threadId: threadId ?? undefined, sender: actor ?? "", eventId: eventId ?? "" };
}

/**
 * What a change leaves for the module to do: its actions, its timeout and its cards. Each is a job that is stored in
 * the change's own transaction, so it is done once, and in its own room, wherever the change came from.
 */
export class FollowUps {
  constructor(
    private readonly parts: FollowUpParts,
    private readonly buckets: Map<string, TokenBucket> | null = new Map(),
  ) {}

  /**
   * The same without the rate limit. For timeouts, which the clock paces already, and of which any number may be due
   * after downtime.
   */
  unpaced(): FollowUps {
    return new FollowUps(this.parts, null);
  }

  runActions(module: string, instance: WorkflowInstance, change: WorkflowChange): void {
    this.#queue(module, instance, { kind: "actions", instance, change }, contextIn(instance, change.actor));
  }

  setTimeout(module: string, { instance, entry }: Stored): void {
    const { id, type, timeoutAt } = instance;
    const name = nameOf(module, instance);
    if (timeoutAt === null) this.parts.timers.cancel(name);
    else {
      const followUp: FollowUp = { kind: "timeout", id, entry };
      // States that time out into each other could queue actions faster than those run, so the next timeout is delayed
      // while the instance's jobs are backed up.
      const behind = this.buckets ? 0 : this.parts.inbox.backlog(name) - 1;
      const dueAt = behind > 0 ? Math.max(timeoutAt, this.parts.clock.now() + behind * HOLD_MS) : timeoutAt;
      this.parts.timers.set(name, dueAt, toTask(module, type, followUp, timeoutAt, contextIn(instance, null)));
    }
  }

  /**
   * Queues an update of each of the instance's cards. Every card has a keyboard, if only an empty one, which is deleted
   * when its message or room goes. So a card without a keyboard is forgotten.
   */
  refreshCards(module: string, instance: WorkflowInstance, { isDeleted = false } = {}): void {
    for (const messageId of this.#cards(module, instance)) {
      const keyboard = this.parts.keyboards.onMessage(messageId);
      const followUp: FollowUp = { kind: "card", id: instance.id, isDeleted };
      if (keyboard)
        this.#queue(module, instance, followUp, { roomId: keyboard.roomId, sender: "", eventId: messageId });
      else this.parts.keyboards.table.forgetCard(messageId);
    }
  }

  addCard(module: string, instance: WorkflowInstance, messageId: string, look: string): void {
    const { store, keyboards } = this.parts;
    if (keyboards.onMessage(messageId)?.module !== module) return;
    const sql = "INSERT OR IGNORE INTO workflow_cards (module, type, id, message_id, look) VALUES (?, ?, ?, ?, ?)";
    store.run(sql, module, instance.type, instance.id, messageId, hash(look));
    for (const old of this.#cards(module, instance).slice(0, -MOST_CARDS)) {
      const keyboard = keyboards.onMessage(old);
      if (keyboard) keyboards.close(keyboard);
      keyboards.table.forgetCard(old);
    }
  }

  /** Records how the card now looks, and returns whether that is a change. */
  dressCard(module: string, messageId: string, look: string): boolean {
    const sql = "UPDATE workflow_cards SET look = ? WHERE module = ? AND message_id = ? AND look != ?";
    return this.parts.store.run(sql, hash(look), module, messageId, hash(look)) > 0;
  }

  #cards(module: string, { type, id }: WorkflowInstance): string[] {
    const sql = "SELECT message_id FROM workflow_cards WHERE module = ? AND type = ? AND id = ? ORDER BY seq";
    return this.parts.store.all<{ message_id: string }>(sql, module, type, id).map((row) => row.message_id);
  }

  #queue(module: string, instance: WorkflowInstance, followUp: FollowUp, context: EventContext | undefined): void {
    if (this.buckets) pace(this.buckets, module, followUp);
    const task = toTask(module, instance.type, followUp, this.parts.clock.now(), context);
    this.parts.inbox.add(`workflow ${randomUUID()}`, nameOf(module, instance), task);
  }
}

function pace(buckets: Map<string, TokenBucket>, module: string, followUp: FollowUp): void {
  const bucket = buckets.get(module) ?? new TokenBucket(FOLLOW_UP_BURST, FOLLOW_UPS_PER_SECOND);
  buckets.set(module, bucket);
  for (let bytes = JSON.stringify(followUp).length; bytes > 0; bytes -= FOLLOW_UP_BYTES) {
    if (!bucket.take())
      throw new PlainError(
        `A module may start ${FOLLOW_UP_BURST} workflow actions at once, and then ${FOLLOW_UPS_PER_SECOND} a second; do its actions cause each other without end?`,
      );
  }
}

function toTask(module: string, type: string, data: FollowUp, dueAt: number, context: EventContext | undefined): Task {
  return {
    kind: "timer",
    module,
    method: `workflow:${type}`,
    timerId: `workflow ${randomUUID()}`,
    dueAt,
    data,
    occasion: context,
  };
}
