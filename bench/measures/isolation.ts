import { setTimeout as sleep } from "node:timers/promises";
import { CHECKOUT } from "../support/builds.ts";
import { figure, quantile } from "../support/figures.ts";
import { ReplayStage } from "../support/replay-stage.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";

const EVERY_MS = 20;
const LONGEST_LOOP_MS = 30_000;
const LOOPS = { plain: "for (;;) {}", native: "for (;;) new Array(2 ** 27).indexOf(1);" };

const looper = (name: string, loop: string): string => `import { loader } from "keymoji";
export const Meta = { name: "${name}", description: "Never finishes", version: "1.0.0", tags: [] };
export class LoopModule extends loader.Module {
  strings = {};
  @loader.command({ help: "Loop", allowedFor: "everyone" })
  ${name}() { ${loop} }
}`;

/** How long one module's commands take while a neighbour on its thread loops. */
export function measure({ quick, log }: Context): Promise<Row[]> {
  // A module that has looped has a thread of its own, so each loop is a new module's first.
  const namesOf = (kind: string): string[] => [...(quick ? "a" : "abc")].map((letter) => kind + letter);
  const modules = Object.entries(LOOPS).flatMap(([kind, loop]) =>
    namesOf(kind).map((name) => [`${name}.ts`, looper(name, loop)]),
  );
  return scoped(async (keep) => {
    const stage = keep(await ReplayStage.prepare(CHECKOUT, Object.fromEntries(modules), { limits: { cpu: "2s" } }));
    await stage.start();
    const p99 = {};
    for (const kind of Object.keys(LOOPS)) {
      log(`${kind} loops`);
      const times: number[] = [];
      for (const name of namesOf(kind)) times.push(...(await duringLoop(stage, name)));
      p99[kind] = quantile(times, 0.99) / 1000;
    }
    return [
      {
        id: "isolation",
        label: "Other modules' p99 while one module loops",
        target: "under 1.5 s",
        result: `**${figure(p99.plain)} s** (${figure(p99.native)} s inside a built-in call that cannot be interrupted)`,
        met: Math.max(p99.plain, p99.native) < 1.5,
        data: p99,
      },
    ];
  });
}

async function duringLoop(stage: ReplayStage, name: string): Promise<number[]> {
  await stage.echo(50);
  let ending: string | undefined;
  void stage.ask("!room0:replay", "@looper:replay", `!${name}`).then(({ content }) => {
    ending = content.body;
  });
  const times: Promise<number>[] = [];
  for (; ending === undefined && times.length < LONGEST_LOOP_MS / EVERY_MS; await sleep(EVERY_MS))
    times.push(stage.echo(1));
  if (!ending?.includes("was stopped")) throw new Error(`The loop of ${name} ended with: ${ending}`);
  return Promise.all(times);
}
