import { setTimeout as sleep } from "node:timers/promises";
import { startSynapse } from "../../test/e2e/support/synapse.ts";
import { figure } from "../support/figures.ts";
import { Reader } from "../support/reader.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";

const BURST = 10;
const INTERVAL_MS = 5000;
const READING_MS = 2000;
// For each screen of the checkout: its message or edit, and the keys that it cannot do without. See performance.md.
const NECESSARY = [6, 2, 1, 1, 2, 2, 1];

/** `known` has been refused before. `fresh` never has, and only presumes a limit. */
const BOTS = ["unlimited", "known", "fresh"] as const;
type Waits = Record<(typeof BOTS)[number], number[]>;

const SCENES: Record<string, (reader: Reader) => Promise<number[]>> = {
  async turns(reader) {
    await reader.say(".help", /1 \//, "➡️");
    return paced(
      1000,
      [1, 2, 3].map(() => () => reader.tap("➡️", /\d \//)),
    );
  },
  checkout: (reader) =>
    paced(READING_MS, [
      () => reader.say(".catalogue", /Catalogue/, "1️⃣"),
      () => reader.tap("1️⃣", /Assam/),
      () => reader.tap("1️⃣", /Buy/),
      () => reader.tap("1️⃣", /How many/),
      () => reader.say("1", /How will/, "1️⃣"),
      () => reader.tap("1️⃣", /Order 1/, "✅"),
      () => reader.tap("✅", /is placed/),
    ]),
  async closing(reader) {
    await reader.say(".help", /1 \//, "✖️");
    const [, answer] = await paced(READING_MS, [() => reader.tap("✖️", /Closed/), () => reader.say(".ping", /Pong/)]);
    return [answer];
  },
};

async function paced(pauseMs: number, acts: (() => Promise<number>)[]): Promise<number[]> {
  const waits: number[] = [];
  for (const act of acts) {
    await sleep(pauseMs);
    waits.push(await act());
  }
  return waits;
}

/** How long people wait for menus under Synapse's default rate limit. Each scene has rested bots of its own. */
export function measure({ log }: Context): Promise<Row[]> {
  return scoped(async (keep) => {
    const server = keep(await startSynapse({ inMemory: true }));
    const waits: Record<string, Waits> = {};
    for (const [name, play] of Object.entries(SCENES)) {
      log(name);
      waits[name] = await scoped(async (keepReader) => {
        const readers: Reader[] = [];
        for (const bot of BOTS) {
          const reader = keepReader(await Reader.meet(server, bot !== "unlimited"));
          for (let ping = 0; ping < (bot === "fresh" ? 3 : BURST + 3); ping++) await reader.say(".ping", /Pong/);
          readers.push(reader);
        }
        await sleep(BURST * INTERVAL_MS);
        const [unlimited, known, fresh] = [await play(readers[0]), await play(readers[1]), await play(readers[2])];
        return { unlimited, known, fresh };
      });
    }
    return [
      againstUnlimited(
        "budget-turns",
        "`.help` under the default rate limit: the slowest of three page turns",
        waits.turns,
      ),
      checkoutRow(waits.checkout),
      againstUnlimited("budget-closing", "A command after closing a menu, under that limit", waits.closing),
    ];
  });
}

function againstUnlimited(id: string, label: string, waits: Waits): Row {
  const ratioOf = (own: number[]): number => Math.max(...own.map((ms, step) => ms / waits.unlimited[step]));
  const [known, fresh] = [ratioOf(waits.known), ratioOf(waits.fresh)];
  const result = `**${known.toFixed(2)} ×** (${figure(Math.max(...waits.known))} ms; ${fresh.toFixed(2)} × before the limit has been met)`;
  return { id, label, target: "at most 2 × its time with no limit", result, met: known <= 2, data: waits };
}

function checkoutRow(waits: Waits): Row {
  const total = (all: number[]): number => all.reduce((sum, ms) => sum + ms, 0);
  const least = leastWait(waits.unlimited);
  const [known, fresh] = [total(waits.known) / least, total(waits.fresh) / least];
  const seconds = (ms: number): string => `${figure(ms / 1000)} s`;
  return {
    id: "budget-checkout",
    label: "Waiting in the catalogue's shortest checkout, under that limit",
    target: `at most 1.2 × the least that its ${total(NECESSARY)} necessary writes allow`,
    result: `**${known.toFixed(2)} ×** (${seconds(total(waits.known))} against ${seconds(least)}; ${fresh.toFixed(2)} × before the limit has been met)`,
    met: known <= 1.2,
    data: { ...waits, least },
  };
}

/** The waiting of the same reader with a bot that sends only the necessary writes, each as early as the limit lets it. */
function leastWait(unlimited: number[]): number {
  let [now, sent, waited] = [0, 0, 0];
  for (const [step, writes] of NECESSARY.entries()) {
    sent += writes;
    const wait = Math.max(unlimited[step], (sent - BURST) * INTERVAL_MS - now);
    waited += wait;
    now += wait + READING_MS;
  }
  return waited;
}
