import { type Html, loader, type Mx, type Timer, utils } from "keymoji";
import * as z from "zod";
import { strings } from "./strings.ts";

export const text = z.string().trim().max(4000);
export const minutes = z.int().min(1).max(1440);

export const config = loader.config({
  greeting: { schema: text, default: "", description: "What newcomers are told: Markdown, with {user} and {room}" },
  rules: { schema: text, default: "", description: "The room's rules, in Markdown" },
  gate: { schema: z.enum(["off", "rules", "emoji"]), default: "off", description: "What newcomers must do to write" },
  minutes: { schema: minutes, default: 10, description: "How long newcomers have to pass the gate" },
  mute: { schema: z.boolean(), default: true, description: "Whether the gate mutes them, where the bot can" },
});

export const SET_UP = { allowedFor: "room_admins" } as const;

/** How long the first join of a wave waits for others. */
export const GATHER_MS = 3000;
const BETWEEN_WAVES_MS = 30_000;

export interface Member {
  roomId: string;
  userId: string;
}

/** One group of the module's handlers, with what they all need. */
export abstract class Part extends loader.Module {
  strings = strings;

  /** Why one of these users may not do something, if so. */
  protected async lack(
    mx: Mx,
    action: "kick" | "redact" | "invite",
    roomId: string,
    users: string[],
    target?: string,
  ): Promise<Html | undefined> {
    for (const userId of users) {
      const power = await utils.checkPower(roomId, userId, action, target);
      if (!power.isAllowed)
        return this.t(userId === mx.userId ? "botLacks" : "youLack", { ...power, deed: this.t(`to:${action}`) });
    }
  }

  /** Has `method` called once for all who come until it is due, and no sooner than half a minute after the last time. */
  protected async inNextWave(method: (mx: Mx, timer: Timer<undefined>) => Promise<void>, id: string, waitMs: number) {
    const now = Date.now();
    const next = (due = 0): number => (due > now ? due : Math.max(now + waitMs, due + BETWEEN_WAVES_MS));
    await utils.setTimer(method, { id, at: await this.db.update(id, next, { ttl: "5m" }) });
  }
}

export async function keyOf({ roomId, userId }: Member): Promise<string> {
  return `${await utils.roomKey(roomId)} ${userId}`;
}

export async function pill(userId: string): Promise<Html> {
  return utils.mention(userId, await utils.displayName(userId));
}

export async function membership({ roomId, userId }: Member): Promise<string> {
  return (await utils.getState(roomId, "m.room.member", userId))?.membership ?? "leave";
}

export async function nameOf(roomId: string): Promise<string> {
  const { name, aliases } = await utils.getRoom(roomId);
  return name ?? aliases[0] ?? roomId;
}
