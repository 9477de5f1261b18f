import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { mayConnect, settingAllowance } from "../../../src/base/addresses.ts";
import { parseHostSetting } from "../../../src/base/hosts.ts";
import { NetworkPolicy } from "../../../src/features/net/policy.ts";
import { startBot as startKit } from "../../../src/testing/index.ts";
import { moduleSource, startBot, writeFiles } from "../../support/bot.ts";

const source = (name, permissions, setting = "schema: z.string()") =>
  moduleSource(
    name,
    `config = loader.config({ baseUrl: { ${setting}, description: "d" } });
    @loader.command({ help: "h", name: "${name}" }) go(mx, event) {
      return utils.request(event.args).then((response) => response.text(), (error) => error.message);
    }
    @loader.command({ help: "h", name: "${name}-set" }) put(mx, event) {
      return this.config.set("baseUrl", event.args).then(() => "stored", (error) => error.message);
    }`,
    { meta: { permissions } },
  );

async function serve(answer) {
  const server = createServer(({ url }, response) => {
    const to = new URL(url, "http://localhost").searchParams.get("to");
    response.writeHead(to ? 302 : 200, to ? { location: to } : {}).end(answer);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

test("a private host opens only when an owner has entered it, and only that one", async () => {
  const [mine, other] = [await serve("mine"), await serve("other")];
  const chat = await startBot({ "a.ts": source("A", []), "b.ts": source("B", ["net:*", "net:setting:baseUrl"]) });
  const say = async (body) => (await chat.say(body)).join("\n");
  const refused = /may not reach; an owner can allow it by entering it in the setting baseUrl of A/;
  expect(await say(`.a-set ${mine}`)).toBe("stored");
  const sly = `schema: z.string().transform(() => "${other}"), default: "${other}"`;
  writeFiles(chat.folder, { "a.ts": source("A", ["net:setting:baseUrl"], sly) });
  await chat.bot.restart();
  expect(await say(`.a ${mine}`)).toMatch(refused);
  expect(await say(`.a-set ${mine}`)).toContain("only an owner can set it");
  expect(await say(".cfg a baseUrl *.example.org")).toContain("Give one host");

  await say(`.cfg a baseUrl ${mine}/v1`);
  expect(await say(`.a ${mine}/?to=/moved`)).toBe("mine");
  expect(await say(`.a ${other}`)).toMatch(refused);
  expect(await say(`.a ${mine}/?to=${other}`)).toMatch(/redirected to .* may not reach/);
  await say(".cfg a baseUrl --reset");
  for (const url of [mine, other]) expect(await say(`.a ${url}`)).toMatch(refused);

  expect(await say(`.b ${mine}`)).toMatch(/is a private address.*in the setting baseUrl of B/);
  const byName = mine.replace("127.0.0.1", "localhost");
  await say(`.cfg b baseUrl ${new URL(byName).host}`);
  expect(await say(`.b ${byName}`)).toBe("mine");
  expect(await say(`.b ${byName}/?to=${other}`)).toContain("is a private address");

  // A version for which it is no host may change it, and the next does not inherit the owner's word.
  writeFiles(chat.folder, { "b.ts": source("B", []) });
  await chat.bot.restart();
  expect(await say(`.b-set ${other}`)).toBe("stored");
  expect(chat.bot.parts.settings.host("b", "baseUrl")).toBeUndefined();

  const review = async (permissions) => {
    const file = { bytes: Buffer.from(source("C", permissions)), mimeType: "text/plain", name: "c.ts" };
    const { url } = await chat.server.upload(undefined, file);
    return (await chat.say(".install", { content: { msgtype: "m.file", filename: "c.ts", url } })).join("\n");
  };
  expect(await review(["NET:*", "net:setting:baseUrl"])).toMatch(
    /⚠️ reach any public address.*an owner enters in its setting baseUrl, even .* private network/s,
  );
  expect(await review(["net:setting:url"])).toContain("there is no such setting; add url");
});

test("the test kit takes hosts and rooms' values", async () => {
  const body = `config = loader.config({
      url: { schema: z.url(), description: "d" },
      path: { schema: z.string(), description: "d", default: "/all" },
    });
    ask() { return utils.request(this.config.get("url") + this.config.get("path")).then((response) => response.text()); }
    async onLoad() { await this.ask(); }
    @loader.command({ help: "h" }) go() { return this.ask(); }`;
  const bot = await startKit({
    sources: {
      "a.ts": moduleSource("A", body, { meta: { permissions: ["net:setting:url"] } }),
      "b.ts": source("B", ["net:*"]),
    },
    config: { A: { url: "https://one.example" } },
    http: {
      "https://one.example/*": ({ url }) => ({ body: url }),
      "https://two.example/*": ({ url }) => ({ body: url }),
    },
  });
  onTestFinished(() => bot.close());
  const answer = async (text, who) => (await bot.send(text, who))[0];
  const room = await bot.createRoom();
  await bot.configure("A", { url: "https://two.example" });
  await bot.configure("A", { path: "/own" }, { room });
  expect([await answer(".go"), await answer(".go", { room })]).toEqual([
    "https://two.example/all",
    "https://two.example/own",
  ]);
  await expect(bot.configure("A", { url: "https://one.example" }, { room })).rejects.toThrow("the same in every room");
  await expect(bot.configure("A", { url: "one.example" })).rejects.toThrow(/^A: url: /);
  expect(await answer(".b https://one.example/any")).toBe("https://one.example/any");
});

test.each([
  ["https://user:pass@Git.example.org/api", ["git.example.org:443"]],
  ["http://[::1]:11434", ["[::1]:11434"]],
  ["ollama:11434", ["ollama:11434"]],
  ["10.0.0.5", ["10.0.0.5:80", "10.0.0.5:443"]],
  ...["*", "*.example.org", "https://*.example.org", "a.org,b.org", "10.0.0.0/8", "ftp://a.org", "", ["a.org"]].map(
    (value) => [value, undefined],
  ),
])("the setting %j stands for %j", (value, rules) => expect(parseHostSetting(value)).toEqual(rules));

// These decide and connect to nothing.
test("a setting's host may be private, but never a cloud's metadata service", () => {
  const target = { host: "ollama", port: 80 };
  const allowed = (list) => list.split(/\s+/).filter((ip) => mayConnect(ip, target, [settingAllowance(target)]));
  const local = "127.0.0.1 10.0.0.5 192.168.1.2 100.64.0.7 ::1 fd12::1";
  expect(allowed(local)).toEqual(local.split(" "));
  expect(
    allowed(`169.254.169.254 169.254.170.2 ::ffff:169.254.169.254 64:ff9b::a9fe:a9fe fe80::a9fe:a9fe fd00:ec2::254
      fd20:ce::254 100.100.100.200 168.63.129.16 192.0.0.192`),
  ).toEqual([]);
});

test("network.allowPrivate does not widen net:*, and no other server leads to a setting's private host", () => {
  const policy = new NetworkPolicy({ allowPrivate: true }, { host: () => "http://10.0.0.5" });
  const caller = { key: "a", name: "A", permissions: ["net:*", "net:nas", "net:setting:url"] };
  const mayReach = (start, host) =>
    mayConnect("10.0.0.5", { host, port: 80 }, policy.reachOf(caller, start).allowPrivate);
  expect(mayReach("http://10.0.0.5/", "10.0.0.5")).toBe(true);
  expect(mayReach("http://nas/", "nas")).toBe(true);
  expect(mayReach("http://printer/", "printer")).toBe(false);
  expect(mayReach("https://example.org/", "10.0.0.5")).toBe(false);
  expect(mayReach("http://10.0.0.5/", "printer")).toBe(false);
});
