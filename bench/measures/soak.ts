// One run of the built program takes 200,000 events, and has a module changed and reloaded after each 400 of them.
// Of each 400, 20 are commands, 10 are presses, 10 are messages in dialogs, 10 are encrypted chatter (with a new key
// after each 100), and the rest are chatter that a watcher reads. The echoes of the bot's writes come on top.
//
// Resident memory and the data folder (the database, its WAL and the cache of builds) are sampled at every reload. Each
// levels off if its median over the last quarter of the run is at most 5% above that over the third quarter. Steady
// growth from nothing would make that 40%.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { INTERACTIVE, smallModule } from "../scale/modules.ts";
import { expectText, MB, OWNER, Rig, roomAt, SECRET_ROOM } from "../scale/rig.ts";
import { median } from "../support/figures.ts";
import type { Context, Row } from "../support/row.ts";

const EVENTS_PER_RELOAD = 400;
const ROOMS = 10;
const MOST_GROWTH = 1.05;

interface Sample {
  events: number;
  residentMb: number;
  folderMb: number;
}

function folderBytes(folder: string): number {
  const sizeOf = (name: string): number => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0;
  return readdirSync(folder, { recursive: true }).reduce((sum, name) => sum + sizeOf(name), 0);
}

/** Opens a keyboard and a dialog in each room, and resolves to the keyboards' messages. */
async function furnish(rig: Rig): Promise<string[]> {
  const cards: string[] = [];
  for (let room = 0; room < ROOMS; room++) {
    await rig.ask(".talk", "Listening", roomAt(room), "@talker:replay");
    const [card] = await rig.writes(2, () => rig.server.say(roomAt(room), OWNER, ".counter"));
    cards.push(card.event_id);
  }
  return cards;
}

/** One reload's worth of events. A press is a reaction or, in the next round, its removal. */
async function traffic(rig: Rig, round: number, cards: string[], taps: Map<number, string>): Promise<void> {
  const { server, peer } = rig;
  if (round % 10 === 0) await peer.rotate(SECRET_ROOM);
  const secrets = [];
  for (let count = 0; count < ROOMS; count++) secrets.push(await peer.encrypt(SECRET_ROOM, "Just chatting"));
  await rig.writes(4 * ROOMS, () => {
    for (const [room, card] of cards.entries()) {
      const roomId = roomAt(room);
      server.push(SECRET_ROOM, OWNER, "m.room.encrypted", secrets[room]);
      // The commands come last in their sender's lane, so their answers show that the chatter has been handled.
      for (let count = 0; count < 35; count++) server.say(roomId, "@chatter:replay", `Just chatting, ${count}`);
      for (let count = 0; count < 2; count++) server.say(roomId, "@chatter:replay", ".changing word");
      server.say(roomId, "@talker:replay", `word ${round}`);
      if (round % 2 === 0) taps.set(room, server.react(roomId, OWNER, card, "➕"));
      else server.push(roomId, OWNER, "m.room.redaction", { redacts: taps.get(room) }, { redacts: taps.get(room) });
    }
  });
}

function rowOf(id: string, label: string, samples: Sample[], key: keyof Sample): Row {
  const quarter = (index: number): number =>
    median(samples.slice((index * samples.length) / 4, ((index + 1) * samples.length) / 4).map((at) => at[key]));
  const quarters = [0, 1, 2, 3].map(quarter);
  return {
    id,
    label: `${label} over ${samples.at(-1).events.toLocaleString("en")} events and ${samples.length} module reloads`,
    target: "levels off",
    result: `${quarters.map((size) => size.toFixed(1)).join(", ")} MB, by quarter`,
    met: quarters[3] <= quarters[2] * MOST_GROWTH,
    data: samples.filter((_, index) => index % 10 === 9).map((at) => ({ events: at.events, mb: at[key] })),
  };
}

export function measure({ quick, log }: Context): Promise<Row[]> {
  const changing = (version: number): string => smallModule("changing", { zod: true, version });
  const modules = { "interactive.ts": INTERACTIVE, "changing.ts": changing(0) };
  return Rig.during({ modules, rooms: ROOMS, encrypted: true }, async (rig) => {
    const cards = await furnish(rig);
    const taps = new Map<number, string>();
    const samples: Sample[] = [];
    for (let round = 0; round < (quick ? 20 : 500); round++) {
      await traffic(rig, round, cards, taps);
      await rig.bot.write("community/changing.ts", changing(round + 1));
      const [answer] = await rig.writes(1, () => rig.server.say(roomAt(0), OWNER, ".reload changing"));
      expectText(answer.content.body, "Reloaded");
      const events = (round + 1) * EVENTS_PER_RELOAD;
      samples.push({ events, residentMb: rig.resident / MB, folderMb: folderBytes(rig.dataDir) / MB });
      if (round % 50 === 49) log(JSON.stringify(samples.at(-1)));
    }
    return [
      rowOf("soak-memory", "Resident memory", samples, "residentMb"),
      rowOf("soak-data", "The data folder", samples, "folderMb"),
    ];
  });
}
