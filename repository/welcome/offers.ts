import { loader, type MessageEvent, type Mx, pagedList, type Text, utils } from "keymoji";
import * as z from "zod";
import type { Gate } from "./gate.ts";
import { membership, nameOf, Part, SET_UP } from "./part.ts";

/** `by` is the admin on whose power the invitations go out. */
type Offer = { roomId: string; by: string; name: string; topic?: string | undefined };

const roomArg = z.string().regex(/^(!\S+|#[^:\s]+:\S+)$/, "give a room's pill, address or id");

/** The rooms that members can ask to be invited to. They are no setting, since `.cfg` would check nobody's power. */
export class Offers extends Part {
  constructor(private readonly gate: Gate) {
    super();
  }

  async list(roomId: string): Promise<Offer[]> {
    return this.db.get<Offer[]>(`offers ${await utils.roomKey(roomId)}`, []);
  }

  private async replace(here: string, roomId: string, ...added: Offer[]): Promise<void> {
    const key = `offers ${await utils.roomKey(here)}`;
    const offers = await this.db.update<Offer[]>(key, (all = []) => [
      ...all.filter((one) => one.roomId !== roomId),
      ...added,
    ]);
    if (offers.length === 0) await this.db.delete(key);
  }

  @loader.command({
    ...SET_UP,
    name: "welcome offer",
    help: "Offer invitations to a room",
    usage: "<room>",
    args: roomArg,
  })
  async offer(mx: Mx, { roomId: here, sender: by }: MessageEvent, room: string) {
    const roomId = room.startsWith("#") ? await utils.resolveAlias(room) : room;
    if (roomId === here) return this.t("sameRoom");
    if (!roomId || !(await utils.isJoined(roomId)) || (await membership({ roomId, userId: by })) !== "join")
      return this.t("noSuchRoom", { room });
    const why = await this.lack(mx, "invite", roomId, [by, mx.userId]);
    if (why) return why;
    const [name, { topic }] = [await nameOf(roomId), await utils.getRoom(roomId)];
    await this.replace(here, roomId, { roomId, by, name, topic: topic?.split("\n")[0]?.slice(0, 100) });
    return this.t("offered", { room: name, command: `${mx.prefix}welcome rooms` });
  }

  @loader.command({ ...SET_UP, name: "welcome withdraw", help: "Stop offering a room" })
  async withdraw(_mx: Mx, event: MessageEvent) {
    if ((await this.list(event.roomId)).length === 0) return this.t("nothingOffered");
    await this.withdrawals.open(event, event.roomId);
  }

  @loader.command({ name: "welcome rooms", help: "Get an invitation to another room", allowedFor: "everyone" })
  async rooms(_mx: Mx, event: MessageEvent) {
    if (await this.gate.holds({ roomId: event.roomId, userId: event.sender })) return this.t("passFirst");
    if ((await this.list(event.roomId)).length === 0) return this.t("nothingOffered");
    await this.invitations.open(event, event.roomId);
  }

  private readonly listing = {
    source: (roomId: string) => this.list(roomId),
    id: ({ roomId }: Offer) => roomId,
    item: ({ name, topic }: Offer): Text => (topic ? this.t("roomLine", { name, topic }) : name),
    ttl: "1h",
  };

  private readonly withdrawals = pagedList<Offer, string>("withdrawals", {
    ...this.listing,
    title: () => this.t("pickWithdrawn"),
    select: async (ctx, { roomId, name }) => {
      await this.replace(ctx.roomId, roomId);
      ctx.close(this.t("withdrawn", { room: name }));
    },
  });

  private readonly invitations = pagedList<Offer, string>("invitations", {
    ...this.listing,
    title: () => this.t("pickRoom"),
    select: async ({ mx, sender: userId }, { by, name: room, roomId: offered }) => {
      const roomId = await utils.currentRoom(offered);
      // The offer ends with the power of the admin who made it.
      if (!(await utils.isJoined(roomId)) || (await this.lack(mx, "invite", roomId, [by, mx.userId])))
        return this.t("lapsed", { room });
      const now = await membership({ roomId, userId });
      if (now === "join" || now === "ban") return this.t(now === "join" ? "alreadyIn" : "bannedThere", { room });
      await utils.invite(roomId, userId);
      return this.t("invited", { room });
    },
  });
}
