import { describe, expect, it, vi } from "vitest";
import * as z from "zod";
import { deferred } from "../../../src/base/async.ts";
import { operation } from "../../../src/manage/operation.ts";
import { createApp } from "../../../src/web/http/app.ts";
import { API_ROOT, ROUTES, sessionPathOf } from "../../../src/web/http/routes.ts";
import { CommandTally } from "../../../src/web/http/tally.ts";
import { event, failure, synced } from "../../matrix/client/fake-server.ts";
import { GUEST, moduleSource, OWNER } from "../../support/bot.ts";
import { startSupervisor } from "../../support/supervisor.ts";

const SESSION_PATH = sessionPathOf(undefined);

const filled = (path) => path.replace(/:\w+({.*})?|\*/g, "x");

describe("every route", () => {
  it("asks for credentials, and refuses a role that is too low", async () => {
    const { accounts, anonymous, withToken, key, perform } = await startSupervisor({
      bot: true,
      config: { accounts: { x: {} } },
    });
    await accounts.setEnabled("x", true);
    const open = new Set();
    for (const { method, path } of createApp(accounts, () => new CommandTally()).routes) {
      for (const verb of method === "ALL" ? ["GET", "POST"] : [method]) {
        const answers = [await anonymous(verb, filled(path)), await withToken("km_wrong")(verb, filled(path))];
        if (answers.some(({ code }) => code !== "unauthenticated")) open.add(path.replace(/^\/hooks.*/, "/hooks"));
      }
    }
    expect([...open].sort()).toEqual([
      "/",
      SESSION_PATH,
      "/health",
      "/health/:account",
      "/hooks",
      "/icon.svg",
      "/main.css",
      "/main.js",
    ]);
    expect((await anonymous("POST", "/hooks/x/x")).status).toBeGreaterThanOrEqual(400);

    await perform("roles.add", { role: "sudo", userIds: ["@sudo:test"] });
    const allowedTo = async ({ call }) => {
      const names = [];
      for (const [name, [method, path]] of Object.entries(ROUTES))
        if ((await call(method, API_ROOT + filled(path))).code !== "forbidden") names.push(name);
      return names.sort();
    };
    const [guest, sudo] = [await key(GUEST), await key("@sudo:test")];
    expect(await allowedTo(guest)).toEqual([]);
    const forSudo =
      /^(access\.explain|messages\.send|modules\.list|rooms\.(list|options|setPrefix)|status\.|workflows\.)/;
    const allowed = await allowedTo(sudo);
    expect(allowed).toContain("modules.list");
    expect(allowed.filter((name) => !forSudo.test(name))).toEqual([]);
    expect((await guest.call("GET", "/metrics")).status).toBe(403);
    expect((await sudo.call("GET", "/metrics")).status).toBe(200);
    await perform("roles.remove", { role: "sudo", userIds: ["@sudo:test"] });
    expect((await sudo.call("GET", `${API_ROOT}/status`)).status).toBe(403);
  });
});

describe("the API", () => {
  it("installs, configures and removes a module, and keeps its secret out of the audit log", async () => {
    const { key, perform } = await startSupervisor({ bot: true });
    const { call, id } = await key();
    const review = (source) =>
      call("POST", `${API_ROOT}/reviews/file`, { name: "a.ts", base64: Buffer.from(source).toString("base64") });
    const broken = await review(moduleSource("A", "", { meta: { version: "1.0" } }));
    expect([400, 422]).toContain(broken.status);
    expect(broken.json.error.message).toContain("1.0.0");
    const body =
      'config = loader.config({ token: { schema: z.string(), description: "A token", default: "", secret: true } });';
    const { json } = await review(moduleSource("A", body));
    expect((await call("POST", `${API_ROOT}/reviews/${json.id}/confirm`)).status).toBe(200);
    const set = await call("PUT", `${API_ROOT}/modules/A/config/token`, { value: "hunter2hunter2" });
    expect(set.status).toBeLessThan(300);
    expect((await call("GET", `${API_ROOT}/logs?count=1`)).json.lines).toHaveLength(1);
    expect((await call("DELETE", `${API_ROOT}/modules/A?keepData=maybe`)).code).toBe("invalid");
    expect((await call("DELETE", `${API_ROOT}/modules/A?keepData=false`)).status).toBeLessThan(300);
    const { items } = await perform("audit.list");
    expect(items.find(({ operation }) => operation === "config.set")).toMatchObject({
      ...{ via: "api", keyId: id, userId: OWNER, outcome: "ok" },
      details: { module: "A", key: "token" },
    });
    expect(JSON.stringify(items)).not.toMatch(/hunter2|base64/);
  });

  it("answers each mistake with its own code, and a bug with nothing of its own", async () => {
    const { key, supervisor, logs } = await startSupervisor();
    const { call } = await key();
    const plan = `${API_ROOT}/plans/gold`;
    const outcome = async (...request) => call(...request).then(({ status, code }) => [status, code]);
    expect(await outcome("PUT", plan, { requests: 1, perSeconds: 1 })).toEqual([204, undefined]);
    expect(await outcome("PUT", plan, { requests: "1" })).toEqual([400, "invalid"]);
    for (const body of ["{", "[]", "null"]) expect(await outcome("PUT", plan, body)).toEqual([400, "invalid"]);
    expect(await outcome("PUT", plan, "{}", { "content-type": "text/plain" })).toEqual([415, "unsupported_media_type"]);
    expect(await outcome("PUT", plan, "", { "content-length": 2e6 })).toEqual([413, "too_large"]);
    const chunked = { "transfer-encoding": "chunked" };
    expect(await outcome("POST", SESSION_PATH, " ".repeat(2000), chunked)).toEqual([413, "too_large"]);
    expect(await outcome("POST", plan)).toEqual([405, "method_not_allowed"]);
    expect(await outcome("GET", `${API_ROOT}/nothing`)).toEqual([404, "not_found"]);
    expect(await outcome("GET", `${API_ROOT}/modules`)).toEqual([503, "unavailable"]);
    const run = () => Promise.reject(new Error("an inner detail"));
    supervisor.admin.add(
      operation("plans.list", { summary: "", role: "owner", kind: "read", input: z.object({}), run }),
    );
    const bug = await call("GET", `${API_ROOT}/plans`);
    expect(bug).toMatchObject({ status: 500, code: "internal" });
    expect(bug.text).not.toContain("inner detail");
    expect(logs.join()).toContain("inner detail");
  });
});

describe("/health and /metrics", () => {
  it("is healthy while it awaits set-up, by any name, and not while the disk is full", async () => {
    const { anonymous, supervisor } = await startSupervisor();
    const health = await anonymous("GET", "/health", undefined, { host: "10.1.2.3:8080" });
    expect(health).toMatchObject({ status: 200, json: { status: "awaiting_setup" } });
    let isFull = true;
    const write = supervisor.store.durably(() => {
      if (isFull) throw Object.assign(new Error("disk is full"), { code: "SQLITE_FULL" });
    });
    expect(await anonymous("GET", "/health")).toMatchObject({ status: 503, json: { cause: "storage" } });
    isFull = false;
    await write;
    expect((await anonymous("GET", "/health")).status).toBe(200);
  });

  it("follows sync through an outage and a revoked token, and counts commands", async () => {
    const [mended, revoked] = [deferred(), deferred()];
    const after = (gate, answer) => (response) => gate.promise.then(() => answer(response));
    const joined = event("$join", { type: "m.room.member", state_key: "@bot:test", content: { membership: "join" } });
    const ping = event("$ping", {
      sender: OWNER,
      origin_server_ts: Date.now(),
      content: { msgtype: "m.text", body: ".ping" },
    });
    const sync = [
      failure(502, "M_UNKNOWN"),
      after(mended, synced("1", {}, [joined])),
      synced("2", { events: [ping] }),
      after(revoked, failure(401, "M_UNKNOWN_TOKEN")),
    ];
    const { anonymous, key } = await startSupervisor({ bot: true, sync });
    const { call } = await key();
    const becomes = (read, wanted) => vi.waitFor(async () => expect(await read()).toMatchObject(wanted), 20_000);
    const health = () => anonymous("GET", "/health");
    await becomes(health, { status: 503, json: { cause: "sync", message: expect.stringContaining("502") } });
    mended.resolve();
    await becomes(health, { status: 200, json: { status: "ok" } });
    const counted = expect.stringMatching(/keymoji_command_duration_seconds_bucket\{module="Ping",le="\+Inf"\} 1\n/);
    await becomes(() => call("GET", "/metrics"), { text: counted });
    const { text } = await call("GET", "/metrics");
    for (const name of [
      "keymoji_commands_total",
      "keymoji_send_queue_length",
      "keymoji_module_calls_total",
      "process_cpu_seconds_total",
    ])
      expect(text).toMatch(new RegExp(`^${name}\\S* \\d`, "m"));
    revoked.resolve();
    await becomes(health, { status: 503, json: { cause: "bot" } });
  });
});
