import { join } from "node:path";
import Database from "better-sqlite3";
import { DATABASE_FILE } from "../../src/db/open.ts";
import { INTERACTIVE, smallModules } from "./modules.ts";
import { expectText, OWNER, type Rig, roomAt, SECRET_ROOM } from "./rig.ts";

/** One thing that a bot may have many of. */
export interface Dimension {
  id: string;
  label: string;
  large: number;
  options(size: number): Parameters<typeof Rig.during>[0];
  /** Gives the bot `size` of them. Resolves to a function that sends one event to the next of them, and awaits its answer. */
  fill(rig: Rig, size: number, events: number): Promise<() => Promise<void>>;
}

const KEYS_PER_SYNC = 100;
// A prime, so that the steps reach every one of the things, and neighbours in the database do not follow each other.
const STRIDE = 7919;

function scattered(size: number, touch: (index: number) => Promise<void>): () => Promise<void> {
  let step = 0;
  return () => touch((++step * STRIDE) % size);
}

/** Runs statements while the bot is stopped. Each can read the numbers below `size` from `numbers (n)`. */
async function seed({ bot, dataDir }: Rig, size: number, ...statements: string[]): Promise<void> {
  await bot.stop();
  const db = new Database(join(dataDir, DATABASE_FILE));
  const numbers = `WITH RECURSIVE numbers (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < ${size})`;
  for (const sql of statements) {
    const { changes } = db.prepare(`${numbers} ${sql}`).run();
    if (changes !== size) throw new Error(`${changes} rows, and not ${size}, came of: ${sql}`);
  }
  db.close();
  await bot.start();
}

// 100,000 keyboards are more than one module may store by default.
const interactive = (): object => ({
  modules: { "interactive.ts": INTERACTIVE },
  config: { limits: { storage: 500 } },
});

export const DIMENSIONS: Dimension[] = [
  {
    id: "modules",
    label: "modules",
    large: 100,
    options: (size) => ({ modules: smallModules(size) }),
    async fill(rig, size) {
      await rig.bot.restart();
      return scattered(size, (index) => rig.ask(`.m${index} word`, "word"));
    },
  },
  {
    id: "rooms",
    label: "rooms",
    large: 1000,
    options: (rooms) => ({ modules: smallModules(1), rooms }),
    fill: async (rig, size) => scattered(size, (index) => rig.ask(".m0 word", "word", roomAt(index))),
  },
  {
    id: "keyboards",
    label: "open keyboards",
    large: 100_000,
    options: interactive,
    async fill(rig, size) {
      await rig.writes(2, () => rig.server.say(roomAt(0), OWNER, ".counter"));
      await seed(
        rig,
        size,
        `INSERT INTO keyboards (id, module, room_id, message_id, closure, spec, data, message)
         SELECT hex(randomblob(16)), module, room_id, '$card' || n, closure, spec, data, message FROM keyboards, numbers`,
        `INSERT INTO reactions (event_id, room_id, message_id, sender, key, is_button)
         SELECT '$' || hex(randomblob(21)), room_id, '$card' || n, sender, key, is_button FROM reactions, numbers`,
        `INSERT INTO sent (txn_id, room_id, module, type, event_id, sent_at)
         SELECT hex(randomblob(16)), room_id, module, type, '$card' || n, sent_at - n FROM sent, numbers
         WHERE type = 'm.room.message'`,
      );
      return scattered(size, async (index) => {
        const [edit] = await rig.writes(1, () => rig.server.react(roomAt(0), OWNER, `$card${index}`, "➕"));
        expectText(edit.content["m.relates_to"]?.event_id, `$card${index}`);
      });
    },
  },
  {
    id: "dialogs",
    label: "dialogs",
    large: 100_000,
    options: interactive,
    async fill(rig, size) {
      await rig.ask(".talk", "Listening");
      const copy = (space: string): string =>
        `INSERT INTO module_data (module, key, value)
         SELECT module, replace(key, '${OWNER}', '@user' || n || ':replay'), value FROM module_data, numbers
         WHERE module = '${space}' AND key LIKE '%${OWNER}%'`;
      await seed(rig, size, copy("interactive"), copy("/dialogs"));
      return scattered(size, (index) => rig.ask("word", "word", roomAt(0), `@user${index}:replay`));
    },
  },
  {
    id: "keys",
    label: "room keys",
    large: 10_000,
    options: () => ({ modules: smallModules(1), encrypted: true }),
    async fill(rig, size, events) {
      const wanted = Array.from({ length: events }, (_, step) => (step * STRIDE) % size);
      const messages = [];
      for (let key = 0; key < size; key++) {
        await rig.peer.rotate(SECRET_ROOM);
        for (const [step, index] of wanted.entries())
          if (index === key) messages[step] = await rig.peer.encrypt(SECRET_ROOM, ".m0 word");
        if ((key + 1) % KEYS_PER_SYNC === 0 || key + 1 === size) await rig.ask(".m0 word", "word");
      }
      // Otherwise the bot that took in more keys would have had more of its code optimised.
      await rig.bot.restart();
      return () => rig.askSecretly(messages.pop(), "word");
    },
  },
];
