import { setTimeout as sleep } from "node:timers/promises";
import { startProxy } from "../../test/e2e/support/faulty-proxy.ts";
import { type Server, startSynapse } from "../../test/e2e/support/synapse.ts";
import { CHECKOUT } from "../support/builds.ts";
import type { Context, Row } from "../support/row.ts";
import { scoped } from "../support/scope.ts";
import { BUTTONS, SynapseStage } from "../support/synapse-stage.ts";

const QUIET_MS = 1000;

/** Counts, at a proxy, every request of Keymoji's but a GET while ten pages are turned. */
export function measure({ log }: Context): Promise<Row[]> {
  return scoped(async (keep) => {
    const server = keep(await startSynapse({ inMemory: true }));
    log("turning pages");
    const [member, personal, moderator] = [
      await writesPerTurn(server, {}),
      await writesPerTurn(server, { personal: true }),
      await writesPerTurn(server, { botLevel: 50 }),
    ];
    return [
      {
        id: "writes",
        label: "Homeserver writes for a page turn",
        target: "1 (2 on the owner's own account)",
        result: `**${member}** (${personal} on the owner's own account; ${moderator} where it may take the tap's reaction away)`,
        met: member <= 1 && personal <= 2,
        data: { member, personal, moderator },
      },
    ];
  });
}

function writesPerTurn(server: Server, options: { personal?: boolean; botLevel?: number }): Promise<number> {
  return scoped(async (keep) => {
    let writes = 0;
    const { url } = keep(await startProxy(server.url, ({ method }) => void (method !== "GET" && writes++)));
    const stage = keep(await SynapseStage.prepare(CHECKOUT, server, { ...options, url }));
    async function quiet(): Promise<number> {
      for (let seen = -1; seen !== writes; await sleep(QUIET_MS)) seen = writes;
      return writes;
    }
    await stage.start();
    const book = await stage.openBook();
    const before = await quiet();
    for (const [index, key] of BUTTONS.entries()) {
      // On one's own account the button is one's own reaction, which a tap takes away.
      const takeAway = async (): Promise<string> =>
        stage.user.redact(stage.roomId, (await stage.button(book, key)).event_id);
      await stage.turn(book, index + 1, options.personal ? takeAway : undefined);
    }
    return ((await quiet()) - before) / BUTTONS.length;
  });
}
