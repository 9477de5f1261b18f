import { initAsync } from "@matrix-org/matrix-sdk-crypto-wasm";
import { beforeAll, expect, test } from "vitest";
import { configSchema } from "../../../src/config/schema.ts";
import { Verifications } from "../../../src/matrix/crypto/identity/verifications.ts";

const [BOT, OWNER, STRANGER] = ["@bot:test", "@owner:test", "@stranger:test"];

beforeAll(() => initAsync());

const request = (sender: string, ageMs = 0) => ({
  ...{ id: "$request", roomId: "!room:test", type: "m.room.message", sender, ageMs },
  content: { msgtype: "m.key.verification.request", to: BOT, from_device: "PHONE" },
});

/** What the bot sends when these events come in a room. */
async function answersTo(events, owners: string[]) {
  const [sent, warnings] = [[], []];
  const machine = { olm: { userId: BOT }, exclusive: (work) => work(), send: async (each) => sent.push(each) };
  const log = { info() {}, warn: (text) => warnings.push(text) };
  await new Verifications({ machine, log, config: configSchema.parse({ owners }) }).afterSync([], events);
  await new Promise(setImmediate);
  expect(warnings).toEqual([]);
  return sent.map(({ event_type }) => event_type);
}

test("a flood of strangers' requests gets five cancellations, and an expired request none", async () => {
  expect(await answersTo(Array(50).fill(request(STRANGER)), [OWNER])).toEqual(
    Array(5).fill("m.key.verification.cancel"),
  );
  expect(await answersTo([request(STRANGER, 3_600_000)], [OWNER])).toEqual([]);
});

test("requests are left alone on an account that is a person's own, or may turn out to be", async () => {
  expect(await answersTo([request(STRANGER), request(OWNER)], [BOT, OWNER])).toEqual([]);
  expect(await answersTo([request(STRANGER)], [])).toEqual([]);
});
