import { confirmation, html, loader, type MessageEvent, type Mx, type Text, utils } from "keymoji";
import * as z from "zod";
import { config, isAloneIn, OWN_ACCOUNT, Part } from "./part.ts";

const DAY = 86_400_000;
// Leaving a room is a send, and one run of a handler may send only so much.
const MOST_LISTED = 50;

const daysArgs = z.object({ days: z.int().min(7).max(36_500).default(365) });
const keepArgs = z.object({ numbers: z.array(z.int()).min(1) });

type DeadRoom = { roomId: string; name: string; why: "deserted" | "replaced" | "silent"; since?: string };
type Listing = { rooms: DeadRoom[]; days: number; prefix: string };

async function examine(mx: Mx, roomId: string, days: number, joined: string[]): Promise<DeadRoom | undefined> {
  if (roomId === mx.logRoom || config.get("keep", { roomId })) return undefined;
  // Nobody writes in a space.
  if ((await utils.getState(roomId, "m.room.create"))?.type === "m.space") return undefined;
  const isSmall = await utils.isDirect(roomId);
  const members = Object.entries(isSmall ? await utils.allState(roomId, "m.room.member") : {});
  const others = members.filter(([userId]) => userId !== mx.userId);
  // A room that never had anyone else holds the person's notes.
  if (isSmall && others.length === 0) return undefined;
  const dead = async (why: DeadRoom["why"]): Promise<DeadRoom> => {
    const { name, aliases } = await utils.getRoom(roomId);
    return { roomId, why, name: (name ?? aliases[0] ?? others[0]?.[0] ?? roomId).slice(0, 80) };
  };
  const successor = (await utils.getState(roomId, "m.room.tombstone"))?.replacement_room;
  if (successor && joined.includes(successor)) return dead("replaced");
  const isAlone = isSmall && others.every(([, { membership }]) => membership === "leave" || membership === "ban");
  const [last] = await utils.history(roomId, { limit: 1 });
  const silentDays = last && (Date.now() - last.timestamp) / DAY;
  if (isAlone) return silentDays === undefined || silentDays >= 7 ? dead("deserted") : undefined;
  // With no message to read, as when the keys are missing, nothing says that the room is silent.
  return last && Number(silentDays) >= days
    ? { ...(await dead("silent")), since: mx.format.date(last.timestamp) }
    : undefined;
}

/** Leaving the rooms in which nothing happens any more. */
export class DeadRooms extends Part {
  @loader.command({
    ...OWN_ACCOUNT,
    help: "List deserted, replaced and silent rooms, and offer to leave them",
    args: daysArgs,
  })
  async deadrooms(mx: Mx, event: MessageEvent, { days }: z.output<typeof daysArgs>) {
    if (!(await isAloneIn(event.roomId))) return this.t("onlyAlone");
    const joined = await utils.joinedRooms();
    const rooms: DeadRoom[] = [];
    await utils.typing(event.roomId, async () => {
      for (const roomId of joined.filter((other) => other !== event.roomId)) {
        const room = await examine(mx, roomId, days, joined);
        if (room && rooms.push(room) === MOST_LISTED) break;
      }
    });
    return this.ask(event, { rooms, days, prefix: mx.prefix });
  }

  @loader.command({
    ...OWN_ACCOUNT,
    name: "deadrooms keep",
    help: "Spare listed rooms for good: deadrooms keep 2 5",
    args: keepArgs,
  })
  async keep(mx: Mx, event: MessageEvent, { numbers }: z.output<typeof keepArgs>) {
    if (!(await isAloneIn(event.roomId))) return this.t("onlyAlone");
    const listing = await this.db.get<Listing>("listing");
    const number = numbers.find((one) => !listing?.rooms[one - 1]);
    if (!listing || number !== undefined) return this.t("noSuchNumber", { number, command: `${mx.prefix}deadrooms` });
    const kept = listing.rooms.filter((_, at) => numbers.includes(at + 1));
    for (const { roomId } of kept) await config.set("keep", true, { roomId });
    return this.ask(event, { ...listing, rooms: listing.rooms.filter((room) => !kept.includes(room)) });
  }

  private async ask(event: MessageEvent, listing: Listing): Promise<Text | undefined> {
    await this.db.set("listing", listing, { ttl: "1h" });
    if (listing.rooms.length === 0) return this.t("noDeadRooms", { days: listing.days });
    await this.question.open(event, listing);
  }

  private readonly question = confirmation<Listing>("deadrooms", {
    title: ({ rooms, prefix }) => {
      const lines = rooms.map(({ name, why, since }, at) =>
        this.t("deadRoom", { number: at + 1, name, why: this.t(`dead:${why}`, { since }) }),
      );
      const advice = this.t("advice", { command: `${prefix}deadrooms keep 1` });
      return this.t("deadRooms", { count: rooms.length, list: html.join(lines), advice });
    },
    destructive: true,
    ttl: "1h",
    confirm: async ({ mx, params: { rooms, days } }) => {
      const joined = await utils.joinedRooms();
      const failures: Text[] = [];
      let [left, stayed] = [0, 0];
      for (const { roomId, name } of rooms.filter((room) => joined.includes(room.roomId))) {
        try {
          const isStillDead = await examine(mx, roomId, days, joined);
          if (isStillDead) await utils.leaveRoom(roomId);
          [left, stayed] = isStillDead ? [left + 1, stayed] : [left, stayed + 1];
        } catch (error) {
          failures.push(this.t("notLeft", { name, why: (error as Error).message }));
        }
      }
      return html.join([
        this.t("left", { count: left }),
        ...(stayed > 0 ? [this.t("stayed", { count: stayed })] : []),
        ...failures,
      ]);
    },
  });
}
