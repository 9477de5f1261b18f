import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { templateFor } from "../../src/app/cli/template.ts";
import { project, tsc } from "../support/project.ts";
import { Homeserver } from "./homeserver.ts";
import { FIXTURES, OWNER, openScene, ROOMS } from "./scene.ts";
import { checkMore } from "./since-0.2.ts";

describe.each(readdirSync(FIXTURES).filter((name) => /^\d/.test(name)))("what version %s left", (version) => {
  const read = (name) => JSON.parse(readFileSync(join(FIXTURES, version, `${name}.json`), "utf8"));
  const facts = read("facts");

  function copyTo(folder) {
    cpSync(join(FIXTURES, version), folder, { recursive: true });
    cpSync(join(FIXTURES, "modules"), join(folder, "community"), { recursive: true });
  }

  async function openAt(minutes) {
    const server = new Homeserver(read("homeserver"));
    const scene = await openScene(server);
    copyTo(scene.bot.folder);
    await scene.startAt(minutes);
    await Promise.all([/^Transferred/, /^stamps/].map(scene.said));
    const answer = async (body, as = OWNER) => (await scene.ask(body, as)).body;
    return { ...scene, server, answer };
  }

  test("goes on where it was killed, with all that it had stored and left open", { timeout: 120_000 }, async () => {
    const scene = await openAt(5);
    const { server, answer, press, say, said, http, warnings } = scene;
    expect(await answer(".year"), "the modules' clock").toBe("2020");

    // The job that was cut off, and the queued send
    expect(await said(/^Transferred/)).toMatchObject([{ content: { body: "Transferred: 1 debit, 1 credit" } }]);
    expect(await said(/^Debited/)).toHaveLength(1);
    expect(await said(/^stamps/)).toMatchObject([
      { content: { body: facts.queued.body }, unsigned: { transaction_id: facts.queued.txnId } },
    ]);

    // Values, a collection with its indexes, a rate limit and settings
    expect(await answer(".stored nested")).toBe('{"list":[1,"två",null],"flag":true}');
    expect(await answer(".stored installs")).toBe("1");
    expect(await answer(".stored passing")).toBe('"here"');
    expect(await answer(".sum 300")).toBe("2 entries, 904 in all");
    expect(await answer(".book tea 1")).toBe("tea is there already.");
    expect(await answer(".daily")).toContain("Too many requests");
    expect(await answer(".settings")).toBe("Household yawa-worht");
    expect(await answer(".convert 1 km m")).toMatch(/1,?000 m/);

    // A language, a role and rules
    expect(await answer(".sum 0", "@german:test")).toBe("4 Einträge, zusammen 907,3");
    expect(await answer(".book ink 5", "@clerk:test")).toBe("ink booked by @clerk:test.");
    expect(await answer(".sum 0", "@barred:test")).toMatch(/rule/i);

    // A keyboard, a menu, a wizard, a dialog and a workflow's card
    expect((await press(facts.keyboard, "➕")).body).toBe("Coffees: 2");
    expect((await press(facts.menu, "2️⃣", "@browser:test")).body).toContain("Light, floral black tea");
    say("Collect", "@buyer:test");
    expect(await said(/Order 3 × Espresso for 33.00 €/)).toHaveLength(1);
    expect(await answer("Nothing", "@rater:test")).toBe("Thank you! You gave 4 / 5.");
    expect((await press(facts.card, "🙋")).body).toContain("Ticket #1: assigned");

    // An API key, a webhook's secret and room, a disabled module, and an installed one with its earlier version
    const api = (method, path, body?) => http(facts.apiKey, method, `/api/v1${path}`, body);
    const stopped = (await api("GET", "/modules")).filter(({ state }) => state !== "running");
    expect(stopped).toMatchObject([{ name: "Poll", state: "disabled" }]);
    expect(JSON.stringify(await api("GET", "/modules/Ledger/config"))).not.toContain("throw-away");
    expect(await answer(".edition")).toBe("Edition 2, call 2");
    await api("POST", "/modules/Edition/rollback", {});
    expect(await answer(".edition")).toBe("Edition 1, call 3");
    await http(facts.webhookSecret, "POST", "/hooks/alerts/alert", { title: "Smoke" });
    expect(await said(/Smoke/)).toMatchObject([{ room_id: ROOMS.main }]);

    if (facts.more) await checkMore(scene, facts);

    // The same device, with its room key and its Olm session
    server.post(ROOMS.encrypted, OWNER, "m.room.encrypted", facts.underOldKey);
    server.post(undefined, OWNER, "m.room.encrypted", facts.newKey);
    server.post(ROOMS.encrypted, OWNER, "m.room.encrypted", facts.underNewKey);
    await vi.waitFor(async () => expect(await answer(".stored whispers")).toBe('["before","megolm","olm"]'), 20_000);
    expect(server.requests).not.toContain("POST login");
    expect(server.requests, "it keeps its name").not.toContain("PUT profile");
    expect(warnings()).toEqual([]);
  });

  test("does what fell due while it was down", { timeout: 120_000 }, async () => {
    const { said, answer } = await openAt(4 * 60);
    expect(await said(/stretch/)).toHaveLength(1);
    expect(await said(/Ticket #2 has waited too long/)).toHaveLength(1);
    expect(await answer(".stored passing")).toBe("null");
  });

  test("has modules that fit today's declarations", () => {
    const folder = project({ "tsconfig.json": templateFor("any", {})["tsconfig.json"] });
    copyTo(folder);
    expect(tsc(folder)).toEqual({ status: 0, output: "" });
  });
});
