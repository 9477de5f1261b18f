import { TokenBuckets } from "../../base/bucket.ts";
import type { Clock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import type { EventContext } from "../../jobs/event-context.ts";
import type { Inbox } from "../../jobs/inbox.ts";
import type { Job } from "../../jobs/job.ts";
import type { Task } from "../../jobs/tasks.ts";
import type { Timers } from "../../jobs/timers.ts";
import { MESSAGE, messageContent } from "../../matrix/content/outgoing.ts";
import { render } from "../../matrix/content/render.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import type { Post } from "../../matrix/queue/post.ts";
import type { Run } from "../../sandbox/run.ts";
import { html } from "../../sdk/html.ts";
import type { Phrasebook } from "../languages/phrasebook.ts";
import type { DirectRooms } from "../rooms/direct-messages.ts";
import type { Address, Grants } from "./grants.ts";

const SHOWN_MINUTES = 5;
// These messages are the host's, so no limit on what a module sends counts them.
const BURST = 30;
const PER_SECOND = 1 / 60;

export interface HandoverParts {
  grants: Grants;
  directRooms: DirectRooms;
  config: Pick<Config, "logRoom">;
  userId: string;
  inbox: Inbox;
  outbox: Outbox;
  post: Post;
  timers: Timers;
  phrasebook: Phrasebook;
  clock: Clock;
}

/** Who is to get a secret, and the room in which only they can read it, if there is one. */
export interface Recipient {
  asker: EventContext;
  privateRoom: string | undefined;
}

/** Gives a made webhook's secret to the person whose message or press the module is handling. */
export class Handover {
  readonly #buckets = new TokenBuckets(BURST, PER_SECOND);

  constructor(private readonly parts: HandoverParts) {}

  /** Undefined when the run is handling nobody, as in a cron job. */
  async recipientOf(run: Run): Promise<Recipient | undefined> {
    const { context: asker, caller } = run;
    if (!asker?.sender) return undefined;
    if (!this.#buckets.take(`${caller.key} ${asker.sender}`))
      throw new PlainError(`${asker.sender} has been sent many webhook secrets lately; try again in a minute.`);
    return { asker, privateRoom: await this.#privateRoomOf(asker, run).catch(ignoreRefusal) };
  }

  /**
   * In the current transaction, makes a new secret and sends it. Where it cannot be sent privately, the old secret
   * stays and the person is told what to do. Returns whether it was sent.
   */
  give(id: string, hook: Address & { url: string }, { asker, privateRoom }: Recipient, run: Run): boolean {
    const { grants, post, inbox, phrasebook } = this.parts;
    const phrases = phrasebook.for(asker);
    const module = run.caller.name;
    // The envelopes name no module, so the module cannot edit or delete these messages as its own.
    const envelope = { id, origin: run.origin };
    if (privateRoom !== asker.roomId) {
      const text = phrases.text(privateRoom ? "webhookSecretSent" : "webhookSecretUnsent", {
        user: asker.sender,
        minutes: `${SHOWN_MINUTES}`,
      });
      post.notice({ ...envelope, id: `${id}.where`, roomId: asker.roomId }, { text }, { threadId: asker.threadId });
    }
    if (privateRoom === undefined) return false;
    const code = (text: string) => html`<code>${text}</code>`;
    const values = { module, url: code(hook.url), secret: code(grants.newSecret(hook)), minutes: `${SHOWN_MINUTES}` };
    const content = messageContent(render({ html: String(phrases.markup("webhookSecret", values)) }), undefined);
    const txnId = post.event({ ...envelope, roomId: privateRoom }, MESSAGE, content);
    inbox.add(`conceal ${id}`, `conceal ${privateRoom}`, { kind: "conceal", roomId: privateRoom, txnId });
    return true;
  }

  /** Runs twice for a message that shows a secret: to start its time once it has been sent, and to redact it. */
  async conceal(job: Job, task: Extract<Task, { kind: "conceal" }>): Promise<void> {
    const { outbox, post, timers, clock } = this.parts;
    const { roomId, txnId, eventId } = task;
    const steps = job.steps("");
    if (eventId !== undefined) return steps.write("redact", (id) => post.redact({ id, roomId, origin: "" }, eventId));
    const sent = await steps.wait(outbox.eventIdOf(txnId).catch(ignoreRefusal), "send");
    if (sent === undefined) return;
    const dueAt = clock.now() + SHOWN_MINUTES * 60_000;
    await steps.write("schedule", () => timers.set(`conceal ${txnId}`, dueAt, { ...task, eventId: sent }));
  }

  async #privateRoomOf({ roomId, sender }: EventContext, run: Run): Promise<string | undefined> {
    const { config, directRooms, userId } = this.parts;
    if (await directRooms.isPrivate(roomId, sender, run)) return roomId;
    if (sender !== userId) return directRooms.with(sender, run);
    // A person's own account has no direct chat with itself.
    const { logRoom } = config;
    return logRoom !== undefined && (await directRooms.isPrivate(logRoom, sender, run)) ? logRoom : undefined;
  }
}

function ignoreRefusal(error: unknown): undefined {
  if (error instanceof PlainError) return undefined;
  throw error;
}
