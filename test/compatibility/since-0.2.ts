// What version 0.2.0 was the first to store: how a fixture gets it, and how a later version shows that it still has it.
import { expect } from "vitest";
import { OWNER, ROOMS } from "./scene.ts";

/** It goes at the end of the config's `modules`. */
export const DECLARED = `  install: [Connect4, Karma]
  settings:
    Desk: { sign: Declared }
`;

export const DESK = `import { loader, type MessageEvent, type Mx, utils, type WebhookRequest } from "keymoji";
import * as z from "zod";

export const Meta = { name: "Desk", description: "Waits, and takes calls", version: "1.0.0", permissions: ["webhook"] };

export class DeskModule extends loader.Module {
  config = loader.config({
    sign: { schema: z.string(), default: "None", description: "The sign" },
    floor: { schema: z.number(), default: 0, description: "The floor" },
  });

  @loader.command({ help: "Say where this is" })
  desk() {
    return \`\${this.config.get("sign")} on floor \${this.config.get("floor")}\`;
  }

  @loader.command({ help: "Check in", allowedFor: "everyone" })
  async checkin(mx: Mx, event: MessageEvent) {
    const [number, luck, began] = [await this.db.increment("guests"), Math.random(), Date.now()];
    await event.reply(\`Guest \${number} at \${began} with \${luck}\`);
    const name = await mx.waitFor("reply", { text: "Your name?", timeout: "1d" });
    return \`\${name?.body} was guest \${number} at \${began} with \${luck}\`;
  }

  @loader.command({ help: "Make a bell" })
  async bell() {
    await utils.createWebhook(this.ring, { id: "bell", data: { tune: "Ding" } });
    return "Made";
  }

  @loader.webhook("ring")
  async ring(mx: Mx, { hook }: WebhookRequest<unknown, { tune: string }>) {
    await utils.answer(mx, \`\${hook?.data.tune} dong\`);
  }
}
`;

export async function leaveMore({ bot, http, ask, press, say, said }, apiKey) {
  const api = (method, path, body?) => http(apiKey, method, `/api/v1${path}`, body);
  await api("PUT", "/modules/Desk/config/floor", { value: 3, roomId: ROOMS.main });
  await api("PATCH", `/users/${OWNER}`, { override: { requests: 500, perSeconds: 60 } });
  await api("PUT", "/users/@barred:test/ban", { banned: true });
  for (const action of ["add", "off"]) expect((await bot.cli(["accounts", action, "spare"])).status).toBe(0);
  const sent = await api("POST", `/rooms/${ROOMS.main}/messages`, { text: "From a script", id: "once" });

  await ask(".bell");
  const { name, path } = (await api("GET", "/webhooks?module=Desk")).find((route) => route.name !== "ring");
  const { secret } = await api("POST", `/webhooks/Desk/${name}/secret`, {});

  const game = (await ask(".connect4 @player:test")).id;
  await press(game, "4️⃣", "@player:test");
  say(".checkin", "@guest:test");
  await said(/^Your name/);
  return { sent, game, bell: { path, secret } };
}

export async function checkMore({ bot, http, answer, press, say, said }, { apiKey, more: { sent, game, bell } }) {
  const api = (method, path, body?) => http(apiKey, method, `/api/v1${path}`, body);
  expect(await answer(".desk")).toBe("Declared on floor 3");
  expect(await api("GET", "/users")).toMatchObject([{ banned: true }, { override: { requests: 500 } }]);
  expect((await bot.cli(["accounts"])).stdout).toBe("spare is off.\n");
  expect(await api("POST", `/rooms/${ROOMS.main}/messages`, { text: "From a script", id: "once" })).toEqual(sent);
  await http(bell.secret, "POST", bell.path, {});
  expect(await said(/^Ding dong/)).toHaveLength(1);
  expect((await press(game, "4️⃣")).body.match(/🟡|🟨|🔴|🟥/g).length).toBeGreaterThan(4);

  // A handler that waits goes on from its log, with the same clock and chance.
  say("Ann", "@guest:test");
  const [[before], [after]] = [await said(/^Guest /), await said(/^Ann was/)];
  expect(after.content.body).toBe(before.content.body.replace("Guest", "Ann was guest"));
  expect(await said(/^Guest /)).toHaveLength(1);
}
