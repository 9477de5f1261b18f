import { existsSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { openDataFolder } from "../../src/db/open.ts";
import { Passes } from "../../src/web/api-keys/passes.ts";
import { failure, fakeServer, json, synced } from "../matrix/client/fake-server.ts";
import { moduleSource, OWNER, scratch } from "../support/bot.ts";
import { startSupervisor } from "../support/supervisor.ts";

const CLI = { via: "cli", userId: "" };
const hook = moduleSource("Hook", '@loader.webhook("in") receive() { return "got it"; }', {
  meta: { permissions: ["webhook"] },
});

async function accountOn(userId, sync = [synced("1")]) {
  const login = json({ user_id: userId, device_id: "D", access_token: `token-of-${userId}` });
  return { homeserver: (await fakeServer({ sync, login: [login] })).url, userId, password: "correct horse" };
}

async function startAccounts(accounts, more = {}) {
  const site = await startSupervisor({ config: { accounts }, ...more });
  await site.accounts.start({ canSetUp: true });
  await site.accounts.settled();
  const on = (name, operation, input = {}) => site.accounts.find(name).perform(operation, input, CLI);
  const keyOf = async (name, userId = OWNER) =>
    site.withToken((await on(name, "keys.create", { name: "k", userId })).token);
  async function sessionOf(supervisor, root) {
    const token = new Passes(supervisor.store).newLink("").split("=")[1];
    const { headers } = await site.anonymous("POST", `${root}/session`, { token });
    return site.clientOf({ cookie: headers["set-cookie"][0].split(";")[0] });
  }
  return { ...site, on, keyOf, sessionOf };
}

describe("several accounts", () => {
  it("share a server, where each one's keys, sessions, logs and webhooks are its own", async () => {
    const dir = scratch({ "hook.ts": hook });
    const site = await startAccounts({
      a: { matrix: await accountOn("@a:test"), modules: { dir } },
      b: { matrix: await accountOn("@b:test"), modules: { dir } },
      gone: { matrix: await accountOn("@gone:test", [failure(401, "M_UNKNOWN_TOKEN")]) },
    });
    const { anonymous, accounts, on } = site;
    const [a, top] = [await site.keyOf("a"), (await site.key()).call];
    const operator = await site.sessionOf(accounts.top, "/api/v1");
    const sessionOfA = await site.sessionOf(accounts.find("a"), "/api/v1/accounts/a");
    const paths = ["/api/v1/accounts/a/keys", "/api/v1/accounts/b/keys", "/api/v1/keys", "/api/v1/accounts"];
    const statuses = (call) => Promise.all(paths.map(async (path) => (await call("GET", path)).status));
    expect(await statuses(a)).toEqual([200, 401, 401, 401]);
    expect(await statuses(sessionOfA)).toEqual([200, 401, 401, 401]);
    expect(await statuses(top)).toEqual([401, 401, 200, 403]);
    expect(await statuses(operator)).toEqual([200, 200, 200, 200]);
    expect((await a("GET", "/api/v1/accounts/a/accounts")).status).toBe(404);
    expect((await a("GET", "/api/v1/accounts/a/status")).headers).toMatchObject({
      "cache-control": "no-store",
      "x-frame-options": "DENY",
      "ratelimit-limit": expect.any(String),
    });
    expect((await a("GET", "/metrics/a")).text).toMatch(/keymoji_module_running{module="Hook",account="a"} 1/);
    expect((await a("GET", "/metrics/b")).status).toBe(401);
    expect(JSON.stringify((await a("GET", "/api/v1/accounts/a/logs")).json)).not.toContain("@gone");

    const { path, secret } = await on("a", "webhooks.newSecret", { module: "Hook", name: "in" });
    expect(path).toBe("/hooks/a/hook/in");
    const post = async (to) => (await site.withToken(secret)("POST", to, {})).status;
    expect([await post(path), await post("/hooks/b/hook/in"), await post("/hooks/gone/hook/in")]).toEqual([
      200, 404, 503,
    ]);

    const health = ["", "/a", "/gone", "/nobody"].map(
      async (name) => (await anonymous("GET", `/health${name}`)).status,
    );
    expect(await Promise.all(health)).toEqual([200, 200, 503, 404]);
    expect((await anonymous("POST", "/hooks/hook/in", {})).status).toBe(404);
    expect(accounts.list().map(({ phase }) => phase)).toEqual(["running", "running", "failed"]);

    const [ofA, ofB] = ["a", "b"].map((name) => accounts.find(name).parts);
    expect(ofA.pool).toBe(ofB.pool);
    expect(ofA.registry.module("hook").bundle).toBe(ofB.registry.module("hook").bundle);
    await expect(on("a", "modules.uninstall", { module: "Hook", keepData: false })).rejects.toThrow(
      "Several accounts have this modules.dir",
    );
    expect(ofA.registry.module("hook").state).toBe("running");
  });

  it("are added, switched off and removed while the rest run, and stay so after a restart", async () => {
    const dataDir = scratch();
    const first = await startAccounts({ fixed: {} }, { dataDir });
    expect(await first.perform("accounts.add", { name: "New", owners: ["@new:test"] })).toMatchObject({
      name: "new",
      phase: "setup",
    });
    await expect(first.perform("accounts.add", { name: "fixed" })).rejects.toThrow("already an account");
    await expect(first.perform("accounts.add", { name: "../up" })).rejects.toThrow("one word");
    await expect(first.perform("accounts.add", { name: "c", userId: "@c:test" })).rejects.toThrow("appserviceToken");
    await expect(first.perform("accounts.remove", { name: "fixed" })).rejects.toThrow("The config lists fixed");
    const folder = first.accounts.find("fixed").config.dataDir;
    await first.perform("accounts.setEnabled", { name: "fixed", enabled: false });
    const held = openDataFolder(folder, first.supervisor.log);
    const failed = await first.perform("accounts.setEnabled", { name: "fixed", enabled: true });
    expect(failed).toMatchObject({
      phase: "failed",
      problem: expect.stringContaining("already using the data folder"),
    });
    held.close();
    await first.perform("accounts.setEnabled", { name: "fixed", enabled: false });
    expect((await first.anonymous("GET", "/api/v1/accounts/fixed/status")).status).toBe(503);
    const audit = await (await first.key()).call("GET", "/api/v1/audit");
    expect(
      [audit.text, JSON.stringify(await first.perform("audit.list"))].map((log) => log.includes("@new:test")),
    ).toEqual([false, true]);
    await first.close();

    const second = await startAccounts({ fixed: {} }, { dataDir });
    expect(second.accounts.list()).toMatchObject([
      { name: "fixed", phase: "off" },
      { name: "new", phase: "setup" },
    ]);
    const removed = await second.perform("accounts.remove", { name: "new" });
    expect([second.accounts.has("new"), existsSync(removed.dataDir)]).toEqual([false, true]);
    await second.perform("accounts.add", { name: "new" });
    expect(second.accounts.find("new").owners).toEqual([OWNER, "@new:test"]);
  });

  it("do not start on a restored backup whose parts are not where the config says", async () => {
    const dataDir = scratch({ "accounts/a/modules/hook.ts": hook, "accounts/b/keymoji.db": "" });
    const { accounts, anonymous } = await startAccounts(
      { a: { modules: { dir: "mods" } }, b: { dataDir: "b" } },
      { dataDir },
    );
    const [a, b] = accounts.list().map(({ problem }) => problem);
    expect(a).toMatch(/Its modules lie in .*modules, but its modules.dir is .*mods; move them there/);
    expect((await anonymous("GET", "/health")).status).toBe(503);
    expect(b).toMatch(/Its data lies in .*accounts.b, but its dataDir is/);
  });

  it("refuse to run one user twice, and end the service only when all have failed", async () => {
    const byToken = async (accessToken, sync) => ({ homeserver: (await fakeServer({ sync })).url, accessToken });
    let revoke: (() => void) | undefined;
    const later = (response) => {
      revoke = () => failure(401, "M_UNKNOWN_TOKEN")(response);
    };
    const { accounts } = await startAccounts({
      one: { matrix: await byToken("one", [synced("1"), later]) },
      twin: { matrix: await byToken("two", [synced("1")]) },
    });
    expect(accounts.list()).toMatchObject([
      { phase: "running" },
      { problem: expect.stringContaining("already running here") },
    ]);
    await expect.poll(() => revoke).toBeDefined();
    revoke();
    await expect(accounts.failure).rejects.toThrow(/No account is left running.*the account one.*revoked/);
  });
});
