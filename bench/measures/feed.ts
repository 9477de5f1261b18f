import { execFile } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { feedparserPython } from "../../scripts/python.js";
import { packageRoot } from "../../src/base/paths.ts";
import { Rig } from "../scale/rig.ts";
import { compare } from "../support/comparison.ts";
import { median, rotated } from "../support/figures.ts";
import type { Context, Row } from "../support/row.ts";
import { sampleFeed } from "../support/sample-feed.ts";
import { scoped } from "../support/scope.ts";

const FEEDS = join(packageRoot, "repository", "feeds");
const CONTENDERS = join(packageRoot, "bench", "contenders");
const PARSES = 12;
const WARM_FROM = 5;
const BELOW = { target: "below feedparser's", unit: "ms", against: "feedparser", isMet: (ratio: number) => ratio < 1 };

const { bytes, stories } = sampleFeed(250_000);
const EXPECTED = `${stories.length} ${stories.at(-1).time} ${stories.at(-1).link}`;

function feedModule(): Record<string, string> {
  const files = readdirSync(FEEDS).map((name) => [`feed/${name}`, readFileSync(join(FEEDS, name), "utf8")]);
  return { ...Object.fromEntries(files), "feed/index.ts": readFileSync(join(CONTENDERS, "feed-module.ts"), "utf8") };
}

/** The milliseconds of each parse in a new process, from the command to its answer. */
async function inKeymoji(rig: Rig, url: string, command: string): Promise<number[]> {
  await rig.bot.restart();
  await rig.ask(`.download ${url}`, `${bytes.length}`);
  const times: number[] = [];
  for (let count = 0; count < PARSES; count++) {
    await rig.server.idle();
    const started = performance.now();
    await rig.ask(command, EXPECTED);
    times.push(performance.now() - started);
  }
  await rig.bot.stop();
  return times;
}

/** The milliseconds of each parse in a new process. By default feedparser also cleans the HTML of every entry. */
async function inFeedparser(html: "clean" | "leave"): Promise<number[]> {
  const args = [join(CONTENDERS, "feedparser_times.py"), `${PARSES}`, html];
  const running = promisify(execFile)(await feedparserPython(), args);
  running.child.stdin.end(bytes);
  return JSON.parse((await running).stdout).map(({ ms, found }) => {
    if (found !== EXPECTED) throw new Error(`feedparser found "${found}", and not "${EXPECTED}".`);
    return ms;
  });
}

function rowsOf(id: string, label: string, entrants: { name: string; runs: number[][] }[]): Row[] {
  const first = ({ runs }): number => median(runs.map((times) => times[0]));
  const warm = ({ runs }): number => median(runs.flatMap((times) => times.slice(WARM_FROM)));
  return [
    compare(entrants, first, { id: `${id}-first`, label: `${label}, first time`, ...BELOW }),
    compare(entrants, warm, { id: `${id}-warm`, label: `${label}, warm`, ...BELOW }),
  ];
}

/** From bytes to entries in a module, as the shipped Feeds does it and with an npm package, against feedparser's. */
export function measure({ quick, log }: Context): Promise<Row[]> {
  return scoped(async (keep) => {
    const site = keep(createServer((_request, response) => response.end(bytes)));
    await once(site.listen(0, "127.0.0.1"), "listening");
    const url = `http://127.0.0.1:${site.address().port}/feed`;
    const options = { modules: feedModule(), config: { network: { allowPrivate: ["127.0.0.1"] } } };
    return Rig.during(options, async (rig) => {
      const feeds = { name: "Keymoji", run: () => inKeymoji(rig, url, ".feeds"), runs: [] };
      const feedsmith = { name: "Keymoji", run: () => inKeymoji(rig, url, ".feedsmith"), runs: [] };
      const python = { name: "feedparser", run: () => inFeedparser("clean"), runs: [] };
      const leanPython = { name: "feedparser with HTML left as it is", run: () => inFeedparser("leave"), runs: [] };
      const entrants = [feeds, feedsmith, python, leanPython];
      for (let round = 0; round < (quick ? 1 : 5); round++) {
        log(`round ${round + 1}`);
        for (const { run, runs } of rotated(entrants, round)) runs.push(await run());
      }
      return [
        ...rowsOf("feed", "The Feeds module parses a 250 KB feed", [feeds, python, leanPython]),
        ...rowsOf("feedsmith", "A module parses it with the feedsmith package", [feedsmith, python]),
      ];
    });
  });
}
