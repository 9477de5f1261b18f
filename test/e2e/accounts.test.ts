import { randomBytes } from "node:crypto";
import { readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { moduleSource } from "../support/bot.ts";
import { launchBrowser, openPage } from "./support/browser.ts";
import { BotProcess, User } from "./support/index.ts";
import { NioUser, sessionOf } from "./support/nio.ts";

const token = inject("appserviceToken");
const serviceUser = (name) => ({ id: `@keymoji_${name}_${randomBytes(3).toString("hex")}:localhost` });

const parrot = moduleSource(
  "Parrot",
  `config = loader.config({ word: { schema: z.string(), default: "none", description: "What to say" } });

  @loader.command({ help: "Say the word", allowedFor: "everyone" })
  word() {
    return "The word is " + this.config.get("word");
  }

  @loader.command({ help: "Count", allowedFor: "everyone" })
  async count(mx, event) {
    for (let n = 1; n <= 30; n++) await event.reply("Number " + n);
  }

  @loader.on("m.room.message")
  async hear(mx, event) {
    if (event.body.startsWith("Squawk")) await event.reply("Squawk!");
  }`,
);

async function prepare(owner: User, top: User, accounts, files = {}) {
  const matrix = {
    homeserver: top.server.url,
    userId: top.id,
    password: top.password,
    appserviceToken: { file: "as.token" },
  };
  const bot = await BotProcess.prepare({ account: top, owners: [owner], config: { matrix, accounts } });
  onTestFinished(() => bot.close());
  for (const [path, content] of Object.entries({ "as.token": `${token}\n`, ...files })) await bot.write(path, content);
  const start = async (count) => {
    bot.spawn();
    await expect.poll(() => bot.logs.filter(({ msg }) => msg === "ready").length, { timeout: 90_000 }).toBe(count);
  };
  return { bot, start };
}

test("an application service's accounts share an encrypted room with no limit, no loop and no mix-up", async () => {
  const [alice, top] = await Promise.all([NioUser.register("alice"), User.register("top")]);
  onTestFinished(() => alice.close());
  const [a, b] = [serviceUser("a"), serviceUser("b")];
  const withWord = (word) => ({ dir: "./parrots", settings: { Parrot: { word } } });
  const { bot, start } = await prepare(
    alice,
    top,
    {
      a: { matrix: { userId: a.id }, modules: withWord("apple") },
      b: { matrix: { userId: b.id }, modules: withWord({ file: "word" }) },
    },
    { "parrots/parrot.ts": parrot, word: "banana\n", "note.txt": "Some notes" },
  );
  await start(3);
  const room = await alice.createRoom({ invite: [a, b], encrypted: true });
  for (const { id } of [a, b]) await alice.waitFor((e) => e.state_key === id && e.content.membership === "join");
  const from = ({ id }, body, after) => alice.waitFor((e) => e.sender === id && e.content.body === body, { after });
  const said = (pattern) => alice.events.filter((e) => e.sender !== alice.id && pattern.test(e.content.body));

  // Both answer one event from one module, and so would have the same transaction id.
  const asked = await alice.say(room, ".word");
  expect(sessionOf(await from(a, "The word is apple", asked))).toBeDefined();
  expect(sessionOf(await from(b, "The word is banana", asked))).toBeDefined();
  const squawk = await alice.say(room, "Squawk");
  await Promise.all([from(a, "Squawk!", squawk), from(b, "Squawk!", squawk)]);
  // Under Synapse's default limit, the last of these would come after 100 s.
  const counted = await alice.say(room, ".count");
  await Promise.all([from(a, "Number 30", counted), from(b, "Number 30", counted)]);
  expect(said(/^Squawk/)).toHaveLength(2);

  const send = (args, input) => bot.cli(["send", "--account", "a", room, ...args], input);
  const sent = await send(["--markdown", "--mention", alice.id, "--id", "once"], "**Backup** <done>\r\n");
  const message = await alice.waitFor((e) => e.event_id === sent.stdout.trim());
  expect(sessionOf(message)).toBeDefined();
  expect(message.content).toMatchObject({
    msgtype: "m.text",
    formatted_body: expect.stringMatching(/<\/a>: <strong>Backup<\/strong> &lt;done&gt;$/),
    "m.mentions": { user_ids: [alice.id] },
  });
  const withFile = await send(["--file", "note.txt"]);
  const { content } = await alice.waitFor((e) => e.event_id === withFile.stdout.trim());
  expect([content.body, String(await alice.downloadEncrypted(content.file))]).toEqual(["note.txt", "Some notes"]);
  expect(await bot.cli(["send", room, "Hello"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("is not in"),
  });

  // The homeserver signs one out, and the top-level account too. The other goes on.
  const asService = (method, path) =>
    fetch(`${top.server.url}/_matrix/client/v3${path}?user_id=${encodeURIComponent(b.id)}`, {
      method,
      headers: { authorization: `Bearer ${token}` },
    }).then((response) => response.json());
  const { devices } = await asService("GET", "/devices");
  await asService("DELETE", `/devices/${devices[0].device_id}`);
  await top.request("POST", "/logout/all", {});
  await from(a, "The word is apple", await alice.say(room, ".word"));
  await expect
    .poll(async () => (await bot.cli(["accounts"])).stdout)
    .toMatch(/is running.\nb .* has stopped: .*signed out/);
  await bot.write("word", "cherry");
  expect((await bot.cli(["accounts", "on", "b"])).stdout).toContain("is running");
  await alice.rotate(room);
  await from(b, "The word is cherry", await alice.say(room, ".word"));
  const stranger = await bot.cli(["accounts", "add", "c", "--user", "@not_reserved:localhost"]);
  expect(stranger).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("does not let the application service"),
  });
  expect((await bot.cli(["accounts", "--json"])).stdout).not.toContain("not_reserved");

  expect((await bot.cli(["backup", "copy"])).status).toBe(0);
  expect(await bot.stop()).toBe(0);
  expect(await send(["Hello"])).toMatchObject({ status: 1, stderr: expect.stringContaining("is not running") });
  await rm(join(bot.folder, "data"), { recursive: true });
  await rename(join(bot.folder, "copy", "data"), join(bot.folder, "data"));
  expect(await readFile(join(bot.folder, "data/accounts/a/keymoji.db"), "latin1")).not.toContain(token);
  await start(3);
  await alice.rotate(room);
  const again = await alice.say(room, ".word");
  await Promise.all([from(a, "The word is apple", again), from(b, "The word is cherry", again)]);
  expect((await send(["--id", "once", "Backup"])).stdout).toBe(sent.stdout);
  expect(said(/Backup/)).toHaveLength(1);
  expect(bot.output).not.toContain(token);
}, 180_000);

test("the panel adds, shows, switches off and removes accounts, and a flood on one holds up no other", async () => {
  const [alice, top, second] = await Promise.all(
    ["alice", "top", "second"].map((name) => User.register(name, { throttled: name === "top" })),
  );
  const made = serviceUser("made");
  const { bot, start } = await prepare(alice, top, {}, { "community/parrot.ts": parrot });
  const [browser] = await Promise.all([launchBrowser(), start(1)]);
  onTestFinished(() => browser.close());
  const page = await openPage(browser, (await bot.cli(["panel"])).stdout.trim());
  const button = (name, within = page) => within.getByRole("button", { name, exact: true });
  const row = (name) => page.getByRole("row").filter({ hasText: name });
  async function add(name, userId = "") {
    await page.getByRole("link", { name: "All accounts" }).click();
    await button("Add an account").click();
    await page.getByLabel(/^Name/).fill(name);
    await page.getByLabel(/^User to create/).fill(userId);
    await button("Add").click();
    await page.waitForURL(`**/?account=${name}#/setup`);
  }
  await add("made", made.id);
  await page.getByText("The bot is running").waitFor();
  await page
    .getByText(/recovery key/i)
    .first()
    .waitFor();
  await add("second");
  const signIn = { method: "password", homeserver: second.server.url, userId: second.id, password: second.password };
  const post = (body) =>
    fetch("/api/v1/accounts/second/setup/sign-in", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
    }).then(({ status }) => status);
  expect(await page.evaluate(post, JSON.stringify(signIn))).toBe(200);
  await page.getByText(second.id).first().waitFor();
  await page.getByLabel("Shown account").selectOption("made");
  await page.getByText(made.id).first().waitFor();

  const [flooded, calm] = [
    await alice.createRoom({ invite: [top] }),
    await alice.createRoom({ invite: [made, second] }),
  ];
  for (const { id } of [top, made, second])
    await alice.waitFor((e) => e.state_key === id && e.content.membership === "join");
  for (let n = 0; n < 5; n++) await alice.say(flooded, ".count");
  const pong = ({ id }, after) => alice.waitFor((e) => e.sender === id && /pong/i.test(e.content.body), { after });
  const asked = await alice.say(calm, ".ping");
  await Promise.all([pong(made, asked), pong(second, asked)]);
  expect(alice.events.filter(({ content }) => content.body === "Number 30")).toEqual([]);

  await page.getByRole("link", { name: "All accounts" }).click();
  await button("Switch off", row("second")).click();
  await button("Switch on", row("second")).waitFor();
  const whileOff = await alice.say(calm, ".ping");
  await pong(made, whileOff);
  await button("Switch on", row("second")).click();
  await pong(second, whileOff);
  await button("Remove", row("made")).click();
  await button("Remove", page.getByRole("dialog")).click();
  await page.waitForURL(/\d\/#\/accounts$/);
  expect(JSON.parse((await bot.cli(["accounts", "--json"])).stdout)).toMatchObject([
    { name: "second", phase: "running" },
  ]);
}, 180_000);
