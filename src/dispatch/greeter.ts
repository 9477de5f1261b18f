import { PlainError } from "../base/errors.ts";
import type { Store } from "../db/store.ts";
import type { Access } from "../features/access/access.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Phrasebook } from "../features/languages/phrasebook.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { DirectChats } from "../matrix/direct-chats.ts";
import type { Homeserver } from "../matrix/homeserver.ts";
import type { Post } from "../matrix/queue/post.ts";
import { withRetries } from "../matrix/retry.ts";
import type { Upgrades } from "../matrix/upgrades.ts";
import type { Registry } from "../registry/registry.ts";
import type { Conversation } from "../sdk/protocol.ts";
import { aboutCommand } from "./command-help.ts";

/** The setting that lists the rooms which have been greeted. Only owners add to it. */
const GREETED_KEY = "greeted";
const FIRST_COMMANDS = ["help", "ping", "search", "cfg", "lang"];

export interface GreeterParts {
  store: Store;
  inbox: Inbox;
  post: Post;
  homeserver: Homeserver;
  directChats: DirectChats;
  upgrades: Upgrades;
  access: Access;
  roomSettings: RoomSettings;
  registry: Registry;
  phrasebook: Phrasebook;
  signal: AbortSignal;
  /** Whether the bot may speak unasked. */
  givesHints: boolean;
}

/** Greets an owner, once, in a direct chat to which they have invited the bot. */
export class Greeter {
  constructor(private readonly parts: GreeterParts) {}

  /** In the transaction that takes in a newly joined room, before its events. */
  noteJoin(roomId: string, inviter: string | undefined): void {
    const { inbox, access, upgrades, givesHints } = this.parts;
    if (!givesHints || inviter === undefined || !access.isOwner(inviter) || upgrades.isSuccessor(roomId)) return;
    // In the owner's own lane, so that it comes before the answer to their first command.
    inbox.add(`greet ${roomId}`, `${roomId} ${inviter}`, { kind: "greet", roomId, owner: inviter });
  }

  async greet(job: Job, { roomId, owner }: Extract<Task, { kind: "greet" }>): Promise<void> {
    const { store, post } = this.parts;
    const who = { roomId, sender: owner };
    await job.steps("").writeAfter(
      "greet",
      () => this.#isAloneWith(who),
      (id, isAlone) => {
        const greeted = store.setting<string[]>(GREETED_KEY) ?? [];
        if (!isAlone || greeted.includes(roomId)) return;
        store.setSetting(GREETED_KEY, [...greeted, roomId]);
        post.notice({ id, roomId, origin: owner }, { text: this.#textFor(who) });
      },
    );
  }

  async #isAloneWith({ roomId, sender }: Conversation): Promise<boolean> {
    const { directChats, homeserver, signal } = this.parts;
    try {
      if (!(await directChats.has(roomId))) return false;
      const member = await withRetries(() => homeserver.getState(roomId, "m.room.member", sender), signal);
      return member?.membership === "join";
    } catch (error) {
      if (error instanceof PlainError) return false;
      throw error;
    }
  }

  #textFor(who: Conversation): string {
    const { registry, roomSettings, phrasebook } = this.parts;
    const phrases = phrasebook.for(who);
    const lines = FIRST_COMMANDS.flatMap((name) => {
      const found = registry.command(name);
      if (!found?.module.builtin) return [];
      return `${roomSettings.prefixOf(who.roomId)}${name}: ${aboutCommand(found, "help", phrases.language)}`;
    });
    return [phrases.text("greeting"), ...lines].join("\n");
  }
}
