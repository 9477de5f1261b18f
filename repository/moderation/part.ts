import { type Html, loader, type MessageEvent, type Mx, type PowerAction, type Text, UsageError, utils } from "keymoji";
import * as z from "zod";
import { strings } from "./strings.ts";

/** Something that is done to a user, and on whose authority. */
export interface Case {
  roomId: string;
  by: string;
  userId: string;
  reason: string;
}

/** Ends a handler with an answer that, unlike a `UsageError`, comes without the command's help. */
class Refusal extends Error {
  readonly text: Html;

  constructor(text: Html) {
    super();
    this.text = text;
  }
}

/** The answer of a refusal. Any other error is thrown on. */
export function refusalText(error: unknown): Html {
  if (error instanceof Refusal) return error.text;
  throw error;
}

// A pill counts as one word, and becomes its id, only in a field of its own.
const args = z.object({ first: z.string().default(""), rest: z.string().default("") });
export type Args = z.output<typeof args>;

// A room's own power levels decide who may do what, so these commands need no role.
export const BY_POWER = { allowedFor: "everyone", args } as const;
export const SET_UP = { allowedFor: "room_admins" } as const;

/** One group of the module's handlers, with what they all need. */
export abstract class Part extends loader.Module {
  strings = strings;

  /** Refuses unless both `by` and the bot may do this, so that the bot lends nobody its power. */
  protected async authorize(
    mx: Mx,
    action: Exclude<PowerAction, "react" | "invite"> | "warn",
    { roomId, by, userId }: Partial<Case> & Pick<Case, "roomId" | "by">,
  ) {
    const user = userId ? await pill(userId) : this.t("anyone");
    const deed = this.t(`to:${action}`, { user });
    // A warning is only words, which the bot needs no power for.
    for (const actor of new Set(action === "warn" ? [by] : [by, mx.userId])) {
      const power = await utils.checkPower(roomId, actor, action === "warn" ? "kick" : action, userId);
      const [lacks, isOut] =
        actor === mx.userId ? (["botLacks", "botIsOut"] as const) : (["youLack", "youAreOut"] as const);
      if (power.isProtected) throw new Refusal(this.t("protected", { user }));
      if (power.isAllowed) continue;
      if (power.needed >= Number.MAX_SAFE_INTEGER) throw new Refusal(this.t("outranked", { deed }));
      throw new Refusal(this.t(power.level < power.needed ? lacks : isOut, { ...power, deed }));
    }
  }

  protected async caseOf(event: MessageEvent, { first, rest }: Args): Promise<Case> {
    const { roomId, sender: by } = event;
    if (/^@[^:\s]+:\S+$/.test(first)) return { roomId, by, userId: first, reason: rest };
    // Half an id must not fall back on whoever is replied to.
    if (first.startsWith("@") || !event.replyToId) throw new UsageError(this.tPlain("whom"));
    const message = await utils.repliedTo(event);
    if (!message) throw new Refusal(this.t("unreadable"));
    return { roomId, by, userId: message.sender, reason: event.args };
  }

  protected because(reason: string): Text {
    return reason && this.t("because", { reason: reason.slice(0, 500) });
  }

  /** The room's history shows only the bot as the actor, so the reason names who asked. */
  protected signed({ reason, by }: Pick<Case, "reason" | "by">): string {
    return this.tPlain(reason ? "byWhom" : "by", { reason: reason.slice(0, 500), by });
  }
}

type Member = Pick<Case, "roomId" | "userId">;

export async function keyOf(what: string, { roomId, userId }: Member): Promise<string> {
  return `${what} ${await utils.roomKey(roomId)} ${userId}`;
}

export async function pill(userId: string): Promise<Html> {
  return utils.mention(userId, await utils.displayName(userId));
}

export async function membership({ roomId, userId }: Member): Promise<string> {
  return (await utils.getState(roomId, "m.room.member", userId))?.membership ?? "leave";
}

export async function isSilent({ roomId, userId }: Member): Promise<boolean> {
  const { level, needed } = await utils.checkPower(roomId, userId, "speak");
  return level < needed;
}
