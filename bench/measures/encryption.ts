import { setTimeout as sleep } from "node:timers/promises";
import { type Server, startSynapse } from "../../test/e2e/support/synapse.ts";
import { User } from "../../test/e2e/support/user.ts";
import { CHECKOUT } from "../support/builds.ts";
import { compare } from "../support/comparison.ts";
import { type Contender, ENCRYPTING_MAUBOT, type Entrant, prepare } from "../support/contenders.ts";
import { EncryptedRoom } from "../support/encrypted-room.ts";
import { median } from "../support/figures.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";
import { ROOMS_EACH, takeTurns } from "../support/turns.ts";

const AHEAD = { target: "below maubot's", unit: "ms", against: "maubot", isMet: (ratio: number) => ratio < 1 };
// Neither bot tells the homeserver when it has begun to listen, and what is said before that is history.
const START_MS = 3000;

interface Stage {
  name: string;
  bot: Contender;
  rooms: EncryptedRoom[];
}

async function stageOf(entrant: Entrant, server: Server): Promise<Stage> {
  const account = await User.register("bot", { server });
  const rooms = await Promise.all(Array.from({ length: ROOMS_EACH }, () => EncryptedRoom.open(account)));
  const { device_id } = await account.request<{ device_id: string }>("GET", "/account/whoami");
  return { name: entrant.name, bot: await prepare(entrant, { ...account, deviceId: device_id }), rooms };
}

/** Round trips in encrypted rooms on Synapse, one at a time, with the contenders taking turns. */
export function measure({ quick, against, log }: Context): Promise<Row[]> {
  const [warmUp, commands] = quick ? [8, 24] : [80, 240];
  return scoped(async (keep) => {
    const server = keep(await startSynapse({ inMemory: true }));
    const stages: Stage[] = [];
    for (const entrant of [CHECKOUT, ...against, ENCRYPTING_MAUBOT]) {
      const stage = await stageOf(entrant, server);
      keep(stage.bot).spawn();
      for (const room of stage.rooms) await blaming(stage, room.shareKey());
      stages.push(stage);
    }
    await sleep(START_MS);

    log("commands");
    const echo = (stage: Stage, round: number): Promise<number> =>
      blaming(stage, stage.rooms[round % ROOMS_EACH].echo());
    await takeTurns(stages, warmUp, echo);
    const turns = await takeTurns(stages, commands, echo);
    return [
      compare(stages, (stage) => median(turns.get(stage).times), {
        id: "round-trip-encrypted",
        label: "Command round trip in an encrypted room, median",
        ...AHEAD,
      }),
      compare(stages, (stage) => turns.get(stage).cpuMs, {
        id: "cpu-encrypted",
        label: "CPU for a command in an encrypted room, newly started",
        ...AHEAD,
      }),
    ];
  });
}

function blaming<T>({ name, bot }: Stage, work: Promise<T>): Promise<T> {
  return work.catch((cause) => {
    throw new Error(`${name} failed in an encrypted room. It wrote:\n${bot.output}`, { cause });
  });
}
