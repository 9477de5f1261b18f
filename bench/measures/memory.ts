// Resident memory (VmRSS) of the built program, with its panel listening, right after work and with no forced collection.
//
// With 20 modules: beside the built-in ones there are 20 small modules, half of them with zod. The owner, who has a real
// Olm machine, sends 1,000 encrypted commands that go round all 20 and changes key after each 100; every answer is
// decrypted and checked. This is done after the first start, which also builds the modules, and after a second one.
// The target is judged by the worse of the two. It is all done again without the launchers' setting for glibc.
//
// Each further module: a warm bot with 60 modules of one kind uses 10 of them, and then the other 50. A module is not
// instantiated before its first use, so the growth over those 50, divided by 50, is what one costs when it is in use.
import { smallModules } from "../scale/modules.ts";
import { MB, Rig, SECRET_ROOM } from "../scale/rig.ts";
import { type Build, CHECKOUT } from "../support/builds.ts";
import type { Context, Row } from "../support/row.ts";

const MODULES = 20;
const MESSAGES_PER_KEY = 100;
const FIRST = 10;

async function converse(rig: Rig, messages: number): Promise<number> {
  // The built-in modules have a thread of their own, which starts with their first use.
  await rig.ask(".ping", "Pong");
  for (let index = 0; index < messages; index++) {
    if (index % MESSAGES_PER_KEY === 0) await rig.peer.rotate(SECRET_ROOM);
    await rig.askSecretly(await rig.peer.encrypt(SECRET_ROOM, `.m${index % MODULES} word${index}`), `word${index}`);
  }
  return rig.resident / MB;
}

function withEncryption(messages: number, build: Build): Promise<{ cold: number; warmIdle: number; warm: number }> {
  return Rig.during({ modules: smallModules(MODULES), encrypted: true, build }, async (rig) => {
    const cold = await converse(rig, messages);
    await rig.bot.restart();
    return { cold, warmIdle: rig.resident / MB, warm: await converse(rig, messages) };
  });
}

function furtherModule(zod: boolean, further: number): Promise<number> {
  return Rig.during({ modules: smallModules(FIRST + further, () => zod) }, async (rig) => {
    await rig.bot.restart();
    // The engine's own code and the young heap grow with the first events, whichever module gets them.
    for (let index = 0; index < 500; index++) await rig.ask(`.m${index % FIRST} word`, "word");
    const before = rig.resident;
    for (let index = 0; index < 5 * further; index++) await rig.ask(`.m${FIRST + (index % further)} word`, "word");
    return (rig.resident - before) / further / MB;
  });
}

function rowOf(id: string, label: string, data: { cold: number; warm: number }): Row {
  const result = `${data.warm.toFixed(0)} MB after a warm start, ${data.cold.toFixed(0)} MB after the first`;
  return { id, label, target: "under 200 MB", result, met: Math.max(data.warm, data.cold) < 200, data };
}

export async function measure({ quick, against, log }: Context): Promise<Row[]> {
  const messages = quick ? 200 : 1000;
  const total = await withEncryption(messages, CHECKOUT);
  const bare = await withEncryption(messages, { ...CHECKOUT, env: {} });
  log(JSON.stringify({ total, bare }));
  const others: Row[] = [];
  for (const build of against) {
    const row = rowOf(`memory${build.name}`, `The same, ${build.name}`, await withEncryption(messages, build));
    log(`${build.name}: ${row.result}`);
    others.push({ ...row, target: "", met: null });
  }
  const further = quick ? 10 : 50;
  const each = { plain: await furtherModule(false, further), zod: await furtherModule(true, further) };
  return [
    rowOf("memory", "Resident memory with 20 modules and encryption", total),
    rowOf("memory-bare", "The same, started without `MALLOC_TRIM_THRESHOLD_`", bare),
    ...others,
    {
      id: "memory-module",
      label: "Each further small module, in use",
      target: "under 2 MB",
      result: `${each.plain.toFixed(1)} MB, or ${each.zod.toFixed(1)} MB with zod`,
      met: Math.max(each.plain, each.zod) < 2,
      data: each,
    },
  ];
}
