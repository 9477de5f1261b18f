import { html, loader, type Mx, type Timer, utils } from "keymoji";
import { config, keyOf, type Member, membership, nameOf, Part, pill } from "./part.ts";

const MOST_NAMED = 15;

/** Greets newcomers, a wave at a time, and remembers who is new no longer. */
export class Greetings extends Part {
  private readonly waiting = this.db.collection<{ room: string; userId: string; at: number }>("ungreeted", {
    indexes: ["room"],
  });

  async add(member: Member, waitMs: number): Promise<void> {
    const [_id, room] = [await keyOf(member), await utils.roomKey(member.roomId)];
    await this.db.set(`known ${_id}`, true, { ttl: "30d" });
    await this.waiting.replaceOne({ _id }, { room, userId: member.userId, at: Date.now() }, { upsert: true });
    await this.inNextWave(this.greet, `greet ${room}`, waitMs);
  }

  async remove(member: Member, { forgets }: { forgets: boolean }): Promise<void> {
    const _id = await keyOf(member);
    if ((await this.waiting.deleteOne({ _id })) || forgets) await this.db.delete(`known ${_id}`);
  }

  async isKnown(member: Member): Promise<boolean> {
    if (await this.db.has(`known ${await keyOf(member)}`)) return true;
    // After an upgrade all the members join the new room.
    const { room_id: old } = Object((await utils.getState(member.roomId, "m.room.create"))?.predecessor);
    return (
      typeof old === "string" &&
      (await utils.isJoined(old)) &&
      (await membership({ ...member, roomId: old })) === "join"
    );
  }

  @loader.timer()
  async greet(mx: Mx, { roomId }: Timer<undefined>) {
    const room = await utils.roomKey(roomId);
    const wave = await this.waiting.find({ room }, { sort: { at: 1 } });
    await this.waiting.deleteMany({ _id: { $in: wave.map(({ _id }) => _id) } });
    const greeting = config.get("greeting");
    // Whoever has come through the gate has read the rules there.
    const rules = config.get("gate") === "off" ? config.get("rules") : "";
    if (wave.length === 0 || !(greeting || rules)) return;
    const names = await Promise.all(wave.slice(0, MOST_NAMED).map(({ userId }) => pill(userId)));
    if (wave.length > MOST_NAMED) names.push(this.t("others", { count: wave.length - MOST_NAMED }));
    const values = { user: html.join(names, ", "), room: await nameOf(roomId) };
    const parts = [
      greeting && (await utils.markdown(greeting, values)),
      rules && this.t("rules", { rules: await utils.markdown(rules) }),
      (await this.db.has(`offers ${room}`)) && this.t("moreRooms", { command: `${mx.prefix}welcome rooms` }),
    ];
    await utils.answer(mx, html.join(parts.filter(Boolean), "\n\n"), { roomId });
  }
}
