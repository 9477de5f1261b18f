import type { Access } from "../features/access/access.ts";
import { contextOf } from "../jobs/event-context.ts";
import { Priority } from "../matrix/queue/fair-order.ts";
import type { Post } from "../matrix/queue/post.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { Arrival } from "./arrival.ts";
import type { Runner } from "./runner.ts";

/** Redacts a message that may hold a secret, and that no command is going to redact. */
export class Concealer {
  constructor(private readonly parts: { access: Access; rooms: Rooms; post: Post; runner: Runner; userId: string }) {}

  /** A stranger's message stays: it may be meant for another bot, and anyone could spend the send budget so. */
  async conceal({ job, steps, event }: Arrival, advice: string | undefined): Promise<void> {
    const { access, rooms, post, runner, userId } = this.parts;
    const { roomId, sender } = event;
    if (!access.allows(["sudo"], sender, roomId)) return;
    if (sender === userId || rooms.mayRedact(roomId, userId))
      await steps.write("conceal", (id) =>
        post.redact({ id, roomId, origin: sender, priority: Priority.answer }, event.id),
      );
    if (advice) await runner.say(job, "advice", contextOf(event), advice);
  }
}
