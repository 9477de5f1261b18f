import { afterEach, describe, expect, it, vi } from "vitest";
import { openPanel } from "../../../src/web/http/open.ts";
import { API_ROOT, sessionPathOf } from "../../../src/web/http/routes.ts";
import { startSupervisor } from "../../support/supervisor.ts";

const SESSION_PATH = sessionPathOf(undefined);

// No test may take the real default port, which may be another program's.
const defaults = vi.hoisted(() => ({ port: 8080 }));
vi.mock("../../../src/config/schema.ts", async (original) => ({
  ...(await original()),
  get DEFAULT_PORT() {
    return defaults.port;
  },
}));

const KEYS = `${API_ROOT}/keys`;
const signIn = (site, token = site.linkToken(), headers = {}) =>
  site.anonymous("POST", SESSION_PATH, { token }, headers);
const cookieOf = ({ headers }) => ({ cookie: headers["set-cookie"][0].split(";")[0] });
const skip = (ms) => vi.setSystemTime(Date.now() + ms);
afterEach(() => vi.useRealTimers());

describe("the panel's link", () => {
  it("works once, for a session that outlasts a restart until it is ended", async () => {
    const site = await startSupervisor();
    const token = site.linkToken();
    const answer = await signIn(site, token);
    expect(answer.headers["set-cookie"][0]).toMatch(/; HttpOnly; SameSite=Strict$/);
    expect((await signIn(site, token)).code).toBe("link_invalid");
    const [name, session] = cookieOf(answer).cookie.split("=");
    expect((await signIn(site, session)).code).toBe("link_invalid");
    expect((await site.clientOf({ cookie: `${name}=${site.linkToken()}` })("GET", KEYS)).status).toBe(401);
    expect(JSON.stringify(site.supervisor.store.all("SELECT * FROM panel_passes"))).not.toContain(session);
    await site.close();
    const panel = (await startSupervisor({ dataDir: site.dataDir })).clientOf(cookieOf(answer));
    expect(await panel("GET", KEYS)).toMatchObject({ status: 200, headers: { "cache-control": "no-store" } });
    expect((await panel("DELETE", SESSION_PATH)).status).toBe(204);
    expect((await panel("GET", KEYS)).status).toBe(401);
  });

  it("expires in minutes, and its session in days", async () => {
    const site = await startSupervisor();
    const [panel, unused] = [site.clientOf(cookieOf(await signIn(site))), site.linkToken()];
    skip(16 * 60_000);
    expect((await signIn(site, unused)).code).toBe("link_invalid");
    expect((await panel("GET", KEYS)).status).toBe(200);
    skip(7 * 24 * 60 * 60_000);
    expect((await panel("GET", KEYS)).status).toBe(401);
  });

  it("gives an owner's view of a running bot, with no owner configured", async () => {
    const site = await startSupervisor({ bot: true, files: { "bad.ts": "export {" }, config: { owners: [] } });
    const { json } = await site.clientOf(cookieOf(await signIn(site)))("GET", `${API_ROOT}/modules`);
    expect(json.find(({ state }) => state === "failed").problem).toContain("bad.ts");
  });
});

describe("the server", () => {
  it("refuses other names and other origins, and knows those of its proxy", async () => {
    const http = { publicUrl: "https://bot.example.org/", allowedHosts: ["keymoji"] };
    const site = await startSupervisor({ config: { http } });
    const answer = await signIn(site, undefined, { host: "bot.example.org", origin: "https://bot.example.org" });
    expect(answer.headers["set-cookie"][0]).toContain("Secure");
    const codeWith = async (headers) =>
      (await site.clientOf(cookieOf(answer))("PUT", `${API_ROOT}/plans/a`, { requests: 1, perSeconds: 1 }, headers))
        .code;
    for (const host of ["localhost:9", "[::1]:9", "keymoji"]) expect(await codeWith({ host })).toBeUndefined();
    expect(await codeWith({ origin: site.url })).toBeUndefined();
    for (const host of ["other.test", "localhost.other.test"]) expect(await codeWith({ host })).toBe("host_refused");
    for (const origin of ["https://other.test", "null", "http://127.0.0.1:1"])
      expect(await codeWith({ origin })).toBe("origin_refused");
    expect(await codeWith({ "sec-fetch-site": "same-site" })).toBe("origin_refused");
  });

  it("serves the panel and its errors under a strict policy, and refuses a stranger before the body", async () => {
    const { anonymous } = await startSupervisor();
    const page = await anonymous("GET", "/");
    expect(page.text).toContain("<title>Keymoji</title>");
    const refusal = await anonymous("POST", KEYS, "", { "content-length": 1000 });
    expect(refusal.status).toBe(401);
    for (const { headers } of [page, refusal]) {
      expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';(?!.*unsafe)/);
      expect(headers["x-content-type-options"]).toBe("nosniff");
    }
    expect((await anonymous("GET", "/", undefined, { "if-none-match": page.headers.etag })).status).toBe(304);
  });

  it("gives way on a taken port only if that is the default and there is an account", async () => {
    const { accounts, supervisor, url, logs } = await startSupervisor();
    const { http, matrix } = supervisor.config;
    http.port = Number(new URL(url).port);
    matrix.userId = "@bot:test";
    await expect(openPanel(accounts)).rejects.toThrow(/already in use; set http\.port/);
    defaults.port = http.port;
    matrix.userId = undefined;
    await expect(openPanel(accounts)).rejects.toThrow("already in use");
    matrix.userId = "@bot:test";
    await (await openPanel(accounts))();
    expect(logs.join()).toContain("runs without its panel");
  });
});
