import { pino } from "pino";
import { afterEach, describe, expect, it, vi } from "vitest";
import * as z from "zod";
import { openMemoryStore } from "../../../src/db/open.ts";
import { Inbox } from "../../../src/jobs/inbox.ts";
import { Steps } from "../../../src/jobs/steps.ts";
import { Admin } from "../../../src/manage/admin.ts";
import { Audit } from "../../../src/manage/audit.ts";
import { operation } from "../../../src/manage/operation.ts";
import { GUEST, OWNER, startBot } from "../../support/bot.ts";

const actor = { userId: OWNER, via: "chat" };
afterEach(() => vi.useRealTimers());

function setUp() {
  const store = openMemoryStore(pino({ enabled: false }));
  const admin = new Admin({ allows: (_roles, userId) => userId === OWNER }, store);
  const add = (name, kind, run = () => {}) =>
    admin.add(operation(name, { summary: "", role: "owner", kind, input: z.object({}), run }));
  const audit = new Audit(store);
  return { store, admin, add, audit, entries: () => audit.list({}).items.reverse() };
}

describe("the audit log", () => {
  it("records a command from chat, and no read", async () => {
    const bot = await startBot();
    await bot.say(".status");
    await bot.say(`.sudo add ${GUEST}`);
    expect(new Audit(bot.bot.store).list({}).items).toMatchObject([
      { ...actor, operation: "roles.add", details: { role: "sudo", userIds: [GUEST] }, outcome: "ok" },
    ]);
  });

  it("has one entry for each act of a handler that runs twice, refusals too", async () => {
    const { store, admin, add, entries } = setUp();
    add("a", "write");
    add("b", "task", (_input, _actor, commit) => store.transaction(() => commit()));
    add("playground.say", "task");
    for (let attempt = 0; attempt < 2; attempt++) {
      const steps = (await new Inbox(store).open("job", { kind: "install" })).steps("");
      for (const name of ["a", "b", "a", "playground.say"]) await admin.perform(name, {}, actor, steps);
      await expect(admin.perform("a", {}, { ...actor, userId: GUEST }, steps)).rejects.toThrow("Only an owner");
    }
    expect(entries().map((entry) => `${entry.operation} ${entry.outcome}`)).toEqual([
      "a ok",
      "b ok",
      "a ok",
      "a forbidden",
    ]);
  });

  it("keeps only known fields, cut short, and no address's secrets", async () => {
    const { store, admin, add, entries } = setUp();
    add("devices.recover", "task", () => ({ token: "secret" }));
    const secrets = { key: "secret", password: "secret", value: "secret", text: "secret", base64: "secret" };
    const input = { ...secrets, name: "n".repeat(999), url: "https://me:secret@a.test/m.zip?t=secret", id: secrets };
    await admin.perform("devices.recover", input, actor, Steps.unrecorded(store));
    expect(entries()[0].details).toEqual({ id: {}, name: "n".repeat(200), url: "https://a.test/m.zip" });
  });

  it("is paged, and loses old entries and floods of refusals but not what was done", () => {
    const { store, audit } = setUp();
    const record = (step, outcome) => audit.record({ step, operation: step, actor, input: {} }, outcome);
    record("old", "ok");
    vi.setSystemTime(Date.now() + 181 * 24 * 60 * 60_000);
    record("done", "ok");
    store.run(
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50097)
       INSERT INTO audit (at, user_id, via, operation, details, outcome) SELECT ?, '', 'api', 'x', '{}', 'forbidden' FROM n`,
      Date.now(),
    );
    record("last", "forbidden");
    expect(store.get("SELECT count(*) AS count FROM audit").count).toBe(50_001);
    const first = audit.list({ limit: 50_000 });
    expect(first.items[0].operation).toBe("last");
    expect(audit.list({ after: first.next })).toMatchObject({ items: [{ operation: "done" }], next: null });
  });
});
