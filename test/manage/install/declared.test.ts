import { describe, expect, it } from "vitest";
import { moduleSource, startBot } from "../../support/bot.ts";
import { startRepository } from "../repositories/support.ts";

const shop = (version) =>
  moduleSource(
    "Shop",
    `config = loader.config({
      size: { schema: z.number().max(10), default: 1, description: "Size" },
      items: { schema: z.array(z.string()), default: [], description: "Items" },
      key: { schema: z.string().startsWith("k-"), secret: true, default: "k-", description: "Key" },
    });
    onLoad() { this.loadedWith = this.config.get("size"); }
    @loader.command({ help: "Show" })
    shop() { return [Meta.version, this.loadedWith, this.config.get("items").join("+"), this.config.get("key").length].join(" "); }`,
    { meta: { version } },
  );

describe("modules that the config declares", () => {
  it("are installed and set before they handle anything, once, and follow the config", async () => {
    let requests = 0;
    const repository = await startRepository({ "one.ts": shop("1.0.0"), "two.ts": shop("2.0.0") }, () => ++requests);
    const settings = { shop: { size: "5", items: ["tea", "milk"], key: "k-very-secret" } };
    const modules = { repositories: [repository.url], install: ["Shop@^1"], settings };
    const { bot, say, logged } = await startBot({}, { config: { modules } });
    expect(await say(".shop")).toEqual(["1.0.0 5 tea+milk 13"]);
    expect((await say(".cfg shop size 2")).join()).toContain("The config sets size under modules.settings");
    expect((await say(".cfg --here shop size 2")).join()).toContain("size = 2");
    const { admin, store, config } = bot.parts;
    const uninstall = admin.find("modules.uninstall");
    expect(() => uninstall.run({ module: "shop", keepData: false }, { via: "cli" })).toThrow("under modules.install");

    const audited = () => bot.parts.store.all("SELECT operation, details FROM audit WHERE via = 'config'");
    const before = [requests, audited()];
    expect(JSON.stringify([before, store.setting("declared"), logged()])).not.toContain("very-secret");
    await bot.restart();
    expect([requests, audited()]).toEqual(before);

    Object.assign(config.modules, { install: ["shop@2"], settings: { Shop: { size: "7" } } });
    await bot.restart();
    expect(await say(".shop")).toEqual(["2.0.0 7  2"]);
  });

  it("report each fault by its key, go on with the rest, and try again what could not be installed", async () => {
    let isUp = false;
    const repository = await startRepository({ "shop.ts": shop("1.0.0") }, () => isUp);
    const settings = { Shop: { size: "11", key: "wrong-secret", colour: "red", items: ["tea"] }, Nobody: { a: "1" } };
    const modules = { install: [`${repository.url}shop.ts`, "Dise"], settings };
    const { say, logged, advance } = await startBot({}, { config: { modules } });
    expect(logged()).toMatch(/modules.install: .*status 401/);
    expect(logged()).toContain("modules.install: No repository has Dise; did you mean Dice?");
    isUp = true;
    await advance(60_000);
    await expect.poll(logged).toContain("Version 1.0.0 was installed");
    await expect.poll(() => say(".shop")).toEqual(["1.0.0 1 tea 2"]);
    for (const key of ["Shop.size", "Shop.key", "Shop.colour"]) expect(logged()).toContain(`modules.settings.${key}: `);
    expect(logged()).toContain("modules.settings.Nobody: There is no such module");
    expect(logged()).not.toContain("wrong-secret");
  });
});
