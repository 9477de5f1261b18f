import { createHmac, randomUUID } from "node:crypto";
import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import { RateWindows } from "../../../src/web/api-keys/windows.ts";
import { GUEST, OWNER } from "../../support/bot.ts";
import { startSupervisor } from "../../support/supervisor.ts";

const KEYS = "/api/v1/keys";
afterEach(() => vi.useRealTimers());

function signed(secret, method, path, body = "", timestamp = Math.floor(Date.now() / 1000)) {
  const nonce = randomUUID();
  const signature = createHmac("sha256", secret)
    .update([method, path, timestamp, nonce, body].join("\n"))
    .digest("hex");
  return { "x-keymoji-timestamp": timestamp, "x-keymoji-nonce": nonce, "x-keymoji-signature": signature };
}

describe("an API key", () => {
  it("is shown once, and tells rotation, a ban and revocation apart", async () => {
    const { key, perform, withToken, supervisor } = await startSupervisor();
    const { id, token, call } = await key();
    await call("GET", KEYS, undefined, { "user-agent": "deploy/1" });
    const [listed] = await perform("keys.list");
    expect(listed).toMatchObject({ id, lastClient: "127.0.0.1 deploy/1", lastSeenAt: expect.any(Number) });
    const stored = ["api_keys", "api_tokens", "audit"].map((table) => supervisor.store.all(`SELECT * FROM ${table}`));
    expect(JSON.stringify([listed, stored])).not.toContain(token.slice(-20));
    const fresh = withToken((await call("POST", `${KEYS}/${id}/rotate`)).json.token);
    expect(await call("GET", KEYS)).toMatchObject({ status: 401, code: "key_rotated" });
    await perform("keys.ban", { id, banned: true });
    expect(await fresh("GET", KEYS)).toMatchObject({ status: 403, code: "key_banned" });
    await perform("keys.ban", { id, banned: false });
    expect((await fresh("GET", KEYS)).status).toBe(200);
    await perform("keys.revoke", { id });
    expect(await fresh("GET", KEYS)).toMatchObject({ status: 401, code: "key_revoked" });
    await expect(perform("keys.ban", { id, banned: false })).rejects.toMatchObject({ code: "conflict" });
    await expect(perform("keys.rotate", { id })).rejects.toMatchObject({ code: "conflict" });
  });

  it("follows its plan, or its override, and says when to come back", async () => {
    vi.setSystemTime(Date.now());
    const { key, perform } = await startSupervisor();
    await perform("plans.set", { name: "slow", requests: 2, perSeconds: 60 });
    const { id, call } = await key(OWNER, { plan: "slow", override: null });
    for (const left of ["1", "0"]) expect((await call("GET", KEYS)).headers["ratelimit-remaining"]).toBe(left);
    vi.setSystemTime(Date.now() + 20_000);
    const headers = { "retry-after": "40", "ratelimit-reset": "40", "ratelimit-limit": "2" };
    expect(await call("GET", KEYS)).toMatchObject({ status: 429, code: "rate_limited", headers });
    await perform("keys.update", { id, override: { requests: 3, perSeconds: 60 } });
    for (const status of [200, 429]) expect((await call("GET", KEYS)).status).toBe(status);
    vi.setSystemTime(Date.now() + 40_000);
    expect((await call("GET", KEYS)).status).toBe(200);
    await expect(perform("plans.remove", { name: "slow" })).rejects.toMatchObject({ code: "conflict" });
    await perform("keys.revoke", { id });
    await perform("plans.remove", { name: "slow" });
    expect((await perform("plans.list")).map(({ name }) => name)).toEqual(["default"]);
  });

  it("gets exactly its limit in each window", () => {
    const property = fc.property(fc.integer({ min: 1, max: 5 }), fc.array(fc.nat(700)), (requests, gaps) => {
      const [windows, asked] = [new RateWindows(), new Map()];
      let now = 0;
      for (const gap of gaps) {
        now += gap;
        const { allowed, resetAt } = windows.take([{ id: "a", limit: { requests, perSeconds: 1 } }], now);
        asked.set(resetAt, (asked.get(resetAt) ?? 0) + 1);
        expect([allowed, resetAt > now && resetAt <= now + 1000]).toEqual([asked.get(resetAt) <= requests, true]);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("can be made to sign, and then no request works twice, across a restart too", async () => {
    const site = await startSupervisor();
    const { token, signingSecret: secret, call } = await site.key(OWNER, { requireSignature: true });
    const [path, body] = ["/api/v1/plans/a?x=1", '{"requests":1,"perSeconds":1}'];
    const codeOf = async (headers) => (await call("PUT", path, body, headers)).code;
    expect(await codeOf({})).toBe("signature_required");
    const good = signed(secret, "PUT", path, body);
    for (const wrong of [
      signed(token, "PUT", path, body),
      signed(secret, "POST", path, body),
      signed(secret, "PUT", "/api/v1/plans/a", body),
      signed(secret, "PUT", path, "{}"),
      { ...good, "x-keymoji-nonce": randomUUID() },
      { ...good, "x-keymoji-timestamp": good["x-keymoji-timestamp"] + 1 },
      { ...good, "x-keymoji-signature": "abc" },
    ])
      expect(await codeOf(wrong)).toBe("signature_invalid");
    for (const skew of [-400, 400])
      expect(await codeOf(signed(secret, "PUT", path, body, good["x-keymoji-timestamp"] + skew))).toBe(
        "signature_expired",
      );
    expect((await call("PUT", path, body, good)).status).toBe(204);
    expect(await codeOf(good)).toBe("signature_replayed");
    await site.close();
    const again = (await startSupervisor({ dataDir: site.dataDir })).withToken(token);
    expect((await again("PUT", path, body, good)).code).toBe("signature_replayed");
    expect((await again("GET", KEYS, undefined, signed(secret, "GET", KEYS))).status).toBe(200);
  });

  it("gets no token with more rights than its own", async () => {
    const { key } = await startSupervisor({ config: { owners: [OWNER, "@other:test"] } });
    const [owner, other, guest] = [await key(), await key("@other:test"), await key(GUEST)];
    expect((await guest.call("POST", KEYS, { name: "a", userId: OWNER })).status).toBe(403);
    expect((await owner.call("POST", KEYS, { name: "a", userId: GUEST })).status).toBe(200);
    expect((await owner.call("POST", KEYS, { name: "a", userId: other.userId })).status).toBe(403);
    expect((await owner.call("POST", `${KEYS}/${other.id}/rotate`)).status).toBe(403);
    const { call, signingSecret } = await key(OWNER, { requireSignature: true });
    const body = JSON.stringify({ name: "a", userId: OWNER });
    expect((await call("POST", KEYS, body, signed(signingSecret, "POST", KEYS, body))).code).toBe("forbidden");
  });
});
