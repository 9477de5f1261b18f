import { createHash, createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { readBody } from "../../../src/features/webhooks/body.ts";
import { Steps } from "../../../src/jobs/steps.ts";
import { RequestFailure } from "../../../src/matrix/homeserver.ts";
import { webhookApp } from "../../../src/web/http/webhooks.ts";
import { BOT, GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const BODY = `@loader.webhook("push") async push(mx, { hook, text, headers }) {
    if (hook) await utils.answer(mx, "Pushed to " + hook.data);
    return { hook, text, headers };
  }
  @loader.command({ help: "h", allowedFor: "everyone" }) async NAME(_mx, event) {
    const [verb, given] = JSON.parse(event.args);
    try {
      if (verb === "many") for (let n = 0; ; n++) await utils.createWebhook(this.push, { id: "n" + n });
      const result = await (verb === "createWebhook" ? utils[verb](this.push, given) : utils[verb](given));
      return "= " + JSON.stringify(result);
    } catch (error) {
      return "= " + JSON.stringify(error.message);
    }
  }`;
const FORGE = moduleSource("Forge", BODY.replace("NAME", "forge"), { meta: { permissions: ["webhook"] } });
const PLAIN = moduleSource("Plain", BODY.replace("NAME", "plain").replace('@loader.webhook("push")', ""));

async function startForge() {
  const config = { http: { publicUrl: "https://bot.example" } };
  const world = await startBot({ "forge.ts": FORGE, "plain.ts": PLAIN }, { config });
  const { bot, say } = world;
  const app = webhookApp({
    phase: "running",
    get parts() {
      return bot.parts;
    },
  });
  return {
    ...world,
    perform: (name, input) =>
      bot.parts.admin.perform(name, input, { userId: OWNER, via: "panel" }, Steps.unrecorded(bot.store)),
    send: (url, headers, body = "{}") => app.request(url, { method: "POST", headers, body }),
    async ask(verb, given, options = {}) {
      const said = await say(`.${options.module ?? "forge"} ${JSON.stringify([verb, given].filter(Boolean))}`, options);
      const result = JSON.parse(said.find((text) => text.startsWith("= ")).slice(2));
      return { result, said: said.join("\n"), secret: /kmw_\w+/.exec(said.join())?.[0] };
    },
  };
}

const bearer = (secret) => ({ authorization: `Bearer ${secret}` });
const sign = (key, body) => createHmac("sha256", key).update(body).digest("hex");

test("a made webhook has its own room, and its secret goes only to whoever asked, in private", async () => {
  const { bot, server, ask, send, say, last, advance, perform, logged } = await startForge();
  const team = server.createRoom({ [OWNER]: 100, [BOT]: 50, [GUEST]: 0 });
  const inTeam = { room: team, as: GUEST };
  const showing = () => bot.messages().filter(({ body }) => body.includes("kmw_"));

  const { openRoom } = server;
  server.openRoom = () => Promise.reject(new RequestFailure("refused", "rooms may not be created"));
  const unsent = await ask("createWebhook", { id: "a", data: "main" }, inTeam);
  const { url } = unsent.result;
  expect(unsent.result).toEqual({ id: "a", url, roomId: team, data: "main", hasSecret: false });
  expect(url).toMatch(/^https:\/\/bot\.example\/hooks\/forge\/push\.[0-9a-f]{12}$/);
  expect(unsent.said).toContain("none was made");
  expect(showing()).toEqual([]);

  server.openRoom = openRoom;
  const { result, secret } = await ask("createWebhook", { id: "a", data: "main" }, inTeam);
  expect(result).toEqual({ ...unsent.result, hasSecret: true });
  expect(showing().map(({ roomId }) => roomId)).toEqual(await server.directRoomsWith(GUEST));
  expect((await (await send(url, bearer(secret))).json()).hook).toEqual({ id: "a", data: "main" });
  expect(last()).toMatchObject({ roomId: team, body: "Pushed to main" });
  expect((await ask("createWebhook", { id: "a", data: "next" }, inTeam)).secret).toBeUndefined();

  const other = await ask("createWebhook", { id: "b" });
  expect((await send(url, bearer(other.secret))).status).toBe(404);
  expect((await ask("createWebhook", { roomId: team })).result).toContain('add "send:any-room"');
  expect((await ask("createWebhook", { data: "x".repeat(5000) })).result).toContain("4 KiB");
  expect((await ask("listWebhooks", "", { module: "plain" })).result).toContain('add "webhook" to Meta.permissions');
  expect((await ask("listWebhooks")).result.map(({ id, data }) => [id, data])).toEqual([
    ["a", "next"],
    ["b", undefined],
  ]);

  const renewed = await ask("renewWebhook", "a", inTeam);
  expect((await send(url, bearer(secret))).status).toBe(404);
  await bot.restart();
  await advance(5 * 60_000);
  expect(showing()).toEqual([]);
  expect(logged()).not.toContain("kmw_");

  const successor = server.createRoom({ [OWNER]: 100, [BOT]: 50, [GUEST]: 0 });
  server.post(successor, OWNER, "m.room.create", { predecessor: { room_id: team } }, { stateKey: "" });
  server.post(team, OWNER, "m.room.tombstone", { replacement_room: successor }, { stateKey: "" });
  await bot.settle();
  server.removeFrom(team);
  await bot.settle();
  expect((await send(url, bearer(renewed.secret))).status).toBe(200);
  expect(last()).toMatchObject({ roomId: successor, body: "Pushed to next" });
  expect((await say(".webhook forge"))[0]).toContain(`${new URL(url).pathname}, has a secret, posts in ${successor}`);
  server.removeFrom(successor);
  await bot.settle();
  expect((await send(url, bearer(renewed.secret))).status).toBe(404);

  expect((await ask("deleteWebhook", "b")).result).toBe(true);
  expect((await send(other.result.url, bearer(other.secret))).status).toBe(404);
  expect((await ask("many")).result).toContain("25 webhooks in a room");
  const [declared, made] = await perform("webhooks.list", { module: "forge" });
  await expect(perform("webhooks.delete", declared)).rejects.toThrow("is part of Forge");
  await expect(perform("webhooks.setRoom", { ...made, roomId: null })).rejects.toThrow("needs a room");
  expect(await say(`.webhook forge ${made.name} delete`)).toEqual([expect.stringContaining("is deleted")]);
  expect(await perform("webhooks.list", { module: "forge" })).toHaveLength(25);
});

test("a secret is taken as each sender gives it, and one of the first release still opens its route", async () => {
  const { bot, perform, send, logged } = await startForge();
  const { path, secret } = await perform("webhooks.newSecret", { module: "forge", name: "push" });
  // The signature is of the bytes, which decoding as UTF-8 would change.
  const body = Buffer.concat([Buffer.from(`\ufeff${secret} é`), Buffer.from([0xff])]);
  const plainly = (key) => [
    bearer(key),
    { "x-gitlab-token": key },
    { authorization: `Basic ${btoa(`anyone:${key}`)}` },
    { authorization: `Basic ${btoa(`${key}:`)}` },
  ];
  const signed = (key) => [
    { "x-hub-signature-256": `sha256=${sign(key, body)}` },
    { "x-forgejo-signature": sign(key, body) },
    { "x-gitea-signature": sign(key, body) },
  ];
  const statuses = (all, to = path, sent = body) =>
    Promise.all(all.map(async (headers) => (await send(to, headers, sent)).status)).then((got) => [...new Set(got)]);
  for (const headers of [...plainly(secret), ...signed(secret)]) {
    const response = await send(path, headers, body);
    expect(response.status).toBe(200);
    expect(await response.text()).not.toContain(secret.slice(-16));
  }
  expect(await statuses([...plainly(`${secret}0`), ...signed(`${secret}0`), ...signed("")])).toEqual([404]);
  expect(await statuses(signed(secret), path, "altered")).toEqual([404]);
  expect(await statuses(signed(secret), "/hooks/forge/none")).toEqual([404]);
  expect(bot.store.all("SELECT * FROM webhooks").flatMap(Object.values).join()).not.toContain(secret.slice(4));

  const large = "x".repeat(2 ** 20 + 1);
  expect(await statuses(signed(secret), "/hooks/forge/none", large)).toEqual([413]);
  expect(logged()).not.toContain("1 MiB");
  expect(await statuses([...signed(secret), bearer(secret)], path, large)).toEqual([413]);
  expect(logged().match(/The webhook push refused a request.* 1 MiB/g)).toHaveLength(1);

  const old = `kmw_${"ab".repeat(24)}`;
  const hash = createHash("sha256").update(old).digest();
  bot.store.run("DELETE FROM webhooks");
  bot.store.run("INSERT INTO webhooks (module, name, secret_hash) VALUES ('forge', 'push', ?)", hash);
  expect(await statuses(plainly(old))).toEqual([200]);
  expect(await statuses(signed("another"), `${path}?secret=${old}`)).toEqual([200]);
  expect(await statuses([...signed(old), ...signed(hash)])).toEqual([404]);
  expect(logged()).toContain("its secret is too old for that; make a new one");
});

test("bodies that are yet to be checked share a budget, and give it back", async () => {
  const budget = { freeBytes: 10 };
  const read = (body) => readBody(new Request("http://localhost/", { method: "POST", body }), budget);
  expect(await read("x".repeat(11))).toMatchObject({ status: 503 });
  for (const body of ["0123456789", "9876543210"]) expect(String(await read(body))).toBe(body);
});
