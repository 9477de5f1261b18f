// One process serves 50 accounts, and another 5. Each account has encryption on, three small modules, one of them with
// zod, and an owner with a real Olm machine. Both processes get the same number of commands, which go round all their
// accounts and modules, and every answer is checked. So the difference in their resident memory is that of 45 accounts.
import { compareCosts } from "../scale/event-cost.ts";
import { smallModules } from "../scale/modules.ts";
import { MB, Rig, SECRET_ROOM } from "../scale/rig.ts";
import type { Context, Row } from "../support/row.ts";

const MODULES = 3;
const MESSAGES_PER_KEY = 100;

type Ask = (account: Rig, command: string) => Promise<void>;

const plainly: Ask = (account, command) => account.ask(`${command} word`, "word");
const sentSecretly = new WeakMap<Rig, number>();
const secretly: Ask = async (account, command) => {
  const sent = sentSecretly.get(account) ?? 0;
  sentSecretly.set(account, sent + 1);
  if (sent % MESSAGES_PER_KEY === 0) await account.peer.rotate(SECRET_ROOM);
  await account.askSecretly(await account.peer.encrypt(SECRET_ROOM, `${command} word`), "word");
};

/** Each call asks the next account, and each time round their next module. */
function goingRound({ accounts }: Rig, ask: Ask): () => Promise<void> {
  let step = -1;
  return () => ask(accounts[++step % accounts.length], `.m${Math.floor(step / accounts.length) % MODULES}`);
}

/** The resident megabytes once each account has used its built-in modules, and all have answered encrypted commands. */
async function converse(rig: Rig, commands: number): Promise<number> {
  for (const account of rig.accounts) await account.ask(".ping", "Pong");
  const touch = goingRound(rig, secretly);
  for (let count = 0; count < commands; count++) await touch();
  return rig.resident / MB;
}

export function measure({ quick, log }: Context): Promise<Row[]> {
  const [few, many, commands] = quick ? [2, 10, 100] : [5, 50, 600];
  const optionsFor = (accounts: number) => ({ accounts, modules: smallModules(MODULES), encrypted: true });
  return Rig.during(optionsFor(few), (small) =>
    Rig.during(optionsFor(many), async (big) => {
      async function memory(): Promise<{ smallMb: number; bigMb: number; each: number }> {
        const [smallMb, bigMb] = [await converse(small, commands), await converse(big, commands)];
        log(`${smallMb.toFixed(0)} MB with ${few} accounts, ${bigMb.toFixed(0)} MB with ${many}`);
        return { smallMb, bigMb, each: (bigMb - smallMb) / (many - few) };
      }
      const cold = await memory();
      for (const rig of [small, big]) {
        await rig.bot.stop();
        await rig.start();
      }
      const warm = await memory();
      const cost = (ask: Ask) => compareCosts([small, goingRound(small, ask)], [big, goingRound(big, ask)], quick);
      return [
        {
          id: "memory-account",
          label: "Each further account, with encryption and three modules",
          target: "under 25 MB",
          result:
            `${warm.each.toFixed(1)} MB after a warm start, ${cold.each.toFixed(1)} MB after the first ` +
            `(${many} accounts take ${Math.max(warm.bigMb, cold.bigMb).toFixed(0)} MB)`,
          met: Math.max(warm.each, cold.each) < 25,
          data: { cold, warm },
        },
        {
          id: "scale-accounts",
          label: `Cost of an event with ${many} accounts, against ${few}`,
          ...(await cost(plainly)),
        },
        { id: "scale-accounts-encrypted", label: "The same, in encrypted rooms", ...(await cost(secretly)) },
      ];
    }),
  );
}
