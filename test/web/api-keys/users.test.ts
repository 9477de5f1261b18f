import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import { RateWindows } from "../../../src/web/api-keys/windows.ts";
import { GUEST, OWNER } from "../../support/bot.ts";
import { startSupervisor } from "../../support/supervisor.ts";

const USERS = "/api/v1/users";
const OTHER = "@other/one:test";
const config = { owners: [OWNER, OTHER] };
const pathOf = (userId) => `${USERS}/${encodeURIComponent(userId)}`;
const limit = (requests, perSeconds) => ({ requests, perSeconds });
afterEach(() => vi.useRealTimers());

/** The status of a request, and its RateLimit headers as "remaining/limit reset". */
async function rateOf({ call }) {
  const { status, headers: h } = await call("GET", USERS);
  return `${status} ${h["ratelimit-remaining"]}/${h["ratelimit-limit"]} ${h["ratelimit-reset"]}s`;
}

describe("a user's limit", () => {
  it("is counted over all their keys, and for nobody else", async () => {
    vi.setSystemTime(Date.now());
    const { key, perform } = await startSupervisor({ config });
    const [owner, first] = [await key(), await key(OTHER)];
    await perform("plans.set", { name: "slow", ...limit(2, 60) });
    const { json } = await owner.call("PATCH", pathOf(OTHER), { plan: "slow" });
    expect(json).toEqual({ userId: OTHER, plan: "slow", override: null, banned: false });
    const second = await key(OTHER);
    expect([await rateOf(first), await rateOf(second)]).toEqual(["200 1/2 60s", "200 0/2 60s"]);
    const refused = await first.call("GET", USERS);
    expect(refused).toMatchObject({ code: "rate_limited", headers: { "retry-after": "60" } });
    expect(refused.json.error.message).toContain(`The keys of ${OTHER}`);
    expect(await rateOf(owner)).toBe("200 9998/10000 60s");

    await owner.call("PATCH", pathOf(OTHER), { override: limit(3, 60) });
    expect([await rateOf(second), await rateOf(first)]).toEqual(["200 0/3 60s", "429 0/3 60s"]);
    expect((await owner.call("PATCH", pathOf(OTHER), { override: null })).json.plan).toBe("slow");
    await owner.call("PATCH", pathOf(OTHER), { plan: null });
    expect(await rateOf(first)).toBe("200 9998/10000 60s");
  });

  it("and a key's do not use each other up, and the headers tell the tighter", async () => {
    vi.setSystemTime(Date.now());
    const { key, perform } = await startSupervisor();
    await perform("users.update", { userId: OWNER, override: limit(3, 10) });
    const [small, large] = [await key(OWNER, { override: limit(1, 60) }), await key(OWNER, { override: limit(4, 30) })];
    expect([await rateOf(small), await rateOf(small)]).toEqual(["200 0/1 60s", "429 0/1 60s"]);
    for (const rate of ["200 1/3 10s", "200 0/3 10s", "429 0/3 10s", "429 0/3 10s"])
      expect(await rateOf(large)).toBe(rate);
    // Both are used up, so the wait is the longer one.
    expect(await rateOf(small)).toBe("429 0/1 60s");
    vi.setSystemTime(Date.now() + 10_000);
    expect(await rateOf(large)).toBe("200 1/4 20s");
  });

  it("leaves no trace of a refused request, and admits one that has waited as told", () => {
    const limits = fc.record({ requests: fc.integer({ min: 1, max: 4 }), perSeconds: fc.integer({ min: 1, max: 3 }) });
    const requests = fc.array(fc.tuple(fc.nat(1), fc.nat(700)), { size: "medium" });
    const property = fc.property(fc.tuple(limits, limits), limits, requests, (ofKeys, ofUser, asked) => {
      const [windows, admitted] = [new RateWindows(), []];
      /** Windows that have seen only the requests that were admitted. */
      const unrefused = () => {
        const fresh = new RateWindows();
        for (const request of admitted) fresh.take(...request);
        return fresh;
      };
      let now = 0;
      for (const [key, gap] of asked) {
        now += gap;
        const allowances = [
          { id: `key${key}`, limit: ofKeys[key] },
          { id: "user", limit: ofUser },
        ];
        const verdict = windows.take(allowances, now);
        expect(verdict).toEqual(unrefused().take(allowances, now));
        if (verdict.allowed) admitted.push([allowances, now]);
        else expect(unrefused().take(allowances, verdict.resetAt).allowed).toBe(true);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("keeps its plan from being removed, and refuses bad input", async () => {
    const { key, perform } = await startSupervisor();
    const { call } = await key();
    await perform("plans.set", { name: "slow", ...limit(2, 60) });
    await perform("users.update", { userId: GUEST, plan: "slow" });
    const { error } = (await call("DELETE", "/api/v1/plans/slow")).json;
    expect(error).toEqual({ code: "conflict", message: expect.stringContaining(GUEST) });
    expect((await call("PATCH", pathOf(GUEST), { plan: "gold" })).code).toBe("not_found");
    expect((await call("PATCH", pathOf(GUEST), { override: limit(0, 1) })).code).toBe("invalid");
    expect((await call("PUT", `${pathOf("guest")}/ban`, { banned: true })).code).toBe("invalid");
    expect((await perform("users.list")).map(({ userId }) => userId)).toEqual([GUEST, OWNER]);
    await perform("users.update", { userId: GUEST, plan: null });
    expect((await perform("users.list")).map(({ userId }) => userId)).toEqual([OWNER]);
    expect((await call("DELETE", "/api/v1/plans/slow")).status).toBe(204);
  });
});

it("a user's ban stops all their keys, later ones too, across a restart, and is audited", async () => {
  const site = await startSupervisor({ config });
  const [owner, early, banned] = [await site.key(), await site.key(OTHER), await site.key(OTHER)];
  await site.perform("keys.ban", { id: banned.id, banned: true });
  await owner.call("PATCH", pathOf(OTHER), { override: limit(50, 60) });
  await owner.call("PUT", `${pathOf(OTHER)}/ban`, { banned: true });
  const late = await site.key(OTHER);
  expect(late.isUserBanned).toBe(true);
  await site.close();

  const { withToken, perform } = await startSupervisor({ config, dataDir: site.dataDir });
  const outcomes = () =>
    Promise.all([owner, early, late, banned].map(async ({ token }) => (await withToken(token)("GET", USERS)).code));
  expect(await outcomes()).toEqual([undefined, "user_banned", "user_banned", "key_banned"]);
  expect((await perform("keys.list")).map(({ isUserBanned }) => isUserBanned)).toEqual([false, true, true, true]);
  expect(await perform("users.ban", { userId: OTHER, banned: false })).toMatchObject({ override: limit(50, 60) });
  expect(await outcomes()).toEqual([undefined, undefined, undefined, "key_banned"]);
  const { items } = await perform("audit.list");
  expect(items.filter(({ operation }) => operation.startsWith("users."))).toMatchObject([
    { operation: "users.ban", via: "cli", details: { userId: OTHER, banned: false } },
    { operation: "users.ban", keyId: owner.id, details: { userId: OTHER, banned: true }, outcome: "ok" },
    { operation: "users.update", details: { userId: OTHER, override: limit(50, 60) } },
  ]);
});
