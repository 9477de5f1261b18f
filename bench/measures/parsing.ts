import { setTimeout as sleep } from "node:timers/promises";
import { startRegistry } from "../../test/support/registry.ts";
import { CHECKOUT } from "../support/builds.ts";
import { cpuMs } from "../support/contenders.ts";
import { figure, quantile } from "../support/figures.ts";
import { ReplayStage } from "../support/replay-stage.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";

const EVERY_MS = 100;

const item = (n: number): string =>
  `<item><title>Story ${n} – café</title><link>https://example.org/${n}</link><guid isPermaLink="false">${n}</guid>` +
  `<pubDate>Wed, 05 Mar 2031 14:30:00 GMT</pubDate><category>News</category>` +
  `<description><![CDATA[<p>${"Some words of the story. ".repeat(10)}</p>]]></description></item>\n`;
const card = (n: number): string =>
  `<div class="card" id="c${n}"><h2><a href="/story/${n}">Story ${n} – café</a></h2>` +
  `<p>Some <b>words</b> of the story &amp; more of them.</p><ul><li>one</li><li>two</li></ul></div>\n`;

/** A document of at least that size, and how many parts it has. */
function documentOf(bytes: number, head: string, part: (n: number) => string, tail: string): [string, number] {
  let [text, count] = [head, 0];
  while (text.length < bytes) text += part(count++);
  return [text + tail, count];
}

interface Task {
  name: string;
  label: string;
  dependency: string;
  imports: string;
  /** An expression in `text`, which must give the input's second part. */
  work: string;
  input: [string, number];
}

const tasksOf = (scale: number): Task[] => [
  {
    name: "feed",
    label: `fast-xml-parser on a ${5 * scale} MB feed`,
    dependency: "fast-xml-parser",
    imports: "{ XMLParser }",
    work: "new XMLParser({ ignoreAttributes: false }).parse(text).rss.channel.item.length",
    input: documentOf(5e6 * scale, "<rss><channel>", item, "</channel></rss>"),
  },
  {
    name: "page",
    label: `cheerio on a ${2 * scale} MB page`,
    dependency: "cheerio",
    imports: "{ load }",
    work: 'load(text)(".card h2 a").length',
    input: documentOf(2e6 * scale, "<!doctype html><body>", card, "</body>"),
  },
  {
    name: "sum",
    label: "mathjs on its first expression",
    dependency: "mathjs",
    imports: "{ evaluate }",
    work: "Math.round(evaluate(text))",
    input: ['det([1, 2; 3, 4]) + number(5 km, "m") + im(sqrt(-4))', 5000],
  },
];

function moduleOf({ name, dependency, imports, work }: Task, release: string, url: string): string {
  const needs = { dependencies: [release], permissions: [`net:${new URL(url).host}`] };
  return `import { loader, utils } from "keymoji";
import ${imports} from "${dependency}";
export const Meta = ${JSON.stringify({ name, description: "Parses", version: "1.0.0", tags: [], ...needs })};
export class ParseModule extends loader.Module {
  strings = {};
  @loader.command({ help: "Parse", allowedFor: "everyone" })
  async ${name}() {
    const text = await (await utils.request("${url}/input/${name}")).text();
    return String(${work});
  }
}`;
}

/** Whether real packages get through large inputs with the default limits, and how another module answers meanwhile. */
export function measure({ quick, log }: Context): Promise<Row[]> {
  return scoped(async (keep) => {
    const npm = await startRegistry((close) => keep({ close }));
    const tasks = tasksOf(quick ? 0.1 : 1);
    const modules = {};
    for (const task of tasks) {
      npm.routes.set(`/input/${task.name}`, task.input[0]);
      modules[`${task.name}.ts`] = moduleOf(task, npm.publishInstalled(task.dependency), npm.url);
    }
    const config = { modules: { registry: npm.url }, network: { allowPrivate: ["127.0.0.1"] } };
    const stage = keep(await ReplayStage.prepare(CHECKOUT, modules, config));
    await stage.start();
    const rows: Row[] = [];
    for (const task of tasks) {
      log(task.label);
      rows.push(await perform(stage, task));
    }
    return rows;
  });
}

async function perform(stage: ReplayStage, { name, label, input }: Task): Promise<Row> {
  await stage.echo(50);
  const [started, cpuBefore] = [performance.now(), cpuMs(stage.bot)];
  let answer: string | undefined;
  void stage.ask("!room0:replay", "@parser:replay", `!${name}`).then(({ content }) => {
    answer = content.body;
  });
  const echoes: Promise<number>[] = [];
  for (; answer === undefined; await sleep(EVERY_MS)) echoes.push(stage.echo(1));
  const [seconds, cpuSeconds] = [(performance.now() - started) / 1000, (cpuMs(stage.bot) - cpuBefore) / 1000];
  if (answer !== String(input[1])) throw new Error(`${label} gave: ${answer}\n${stage.bot.output}`);
  const times = await Promise.all(echoes);
  const [median, worst] = [quantile(times, 0.5), Math.max(...times)];
  return {
    id: `parsing-${name}`,
    label,
    target: "finishes with the default limits",
    result: `**${figure(seconds)} s**; another module answers in ${figure(median)} ms, at worst ${figure(worst)} ms`,
    met: true,
    data: { seconds, cpuSeconds, median, worst },
  };
}
