import fc from "fast-check";
import { expect, test } from "vitest";
import { saveSession } from "../../../src/matrix/auth/session.ts";
import { exportSession, importSession, openParcel } from "../../../src/matrix/auth/transfer.ts";
import { ME } from "../client/fake-server.ts";
import { folderWith } from "./support.ts";

const PASSPHRASE = "crème brûlée";
const KEYS = [Buffer.from([0, 255, 128]), "text", 1.5, null, '{"base64":"AA=="}'];
const session = { homeserver: "http://127.0.0.1:1", userId: ME, deviceId: "D", accessToken: "access", isOwn: true };

async function exported(change = (_) => {}) {
  const folder = folderWith();
  await saveSession(folder, session);
  for (const key of KEYS) folder.addKey(key);
  folder.store.setSetting("sync", "s42");
  folder.store.run("INSERT INTO rooms (room_id) VALUES ('!r')");
  change(folder.store);
  return exportSession(folder, PASSPHRASE);
}

test("the device, its keys, its rooms and its position arrive, however the string was wrapped", async () => {
  const wrapped = ` ${(await exported()).replace(/.{7}/g, "$&\r\n\t")}`;
  const folder = folderWith();
  folder.addKey("stale");
  folder.store.run("INSERT INTO module_data VALUES ('m', 'k', '1')");
  await importSession(folder.connections, folder, await openParcel(wrapped, PASSPHRASE.normalize("NFD")));
  expect(await folder.open()).toMatchObject({ userId: ME, deviceId: "D" });
  expect(folder.keys()).toEqual(KEYS.map((value) => ({ value })));
  expect(folder.store.setting("sync")).toBe("s42");
  expect(folder.store.all("SELECT room_id, key FROM rooms, module_data")).toEqual([{ room_id: "!r", key: "k" }]);
});

test("a wrong passphrase and a newer format are told apart", async () => {
  const sealed = await exported();
  await expect(openParcel(sealed, "wrong")).rejects.toThrow(/passphrase is wrong/);
  await expect(openParcel(sealed.replace("-1.", "-2."), PASSPHRASE)).rejects.toThrow(/newer Keymoji/);
});

test("a string with any part missing is named as incomplete", async () => {
  const sealed = await exported();
  const cuts = fc.asyncProperty(fc.nat(sealed.length - 1), fc.integer({ min: 1, max: 2000 }), async (at, length) => {
    const cut = sealed.slice(0, at) + sealed.slice(at + length);
    await expect(openParcel(cut, PASSPHRASE)).rejects.toThrow(/copy all of it again/);
  });
  await fc.assert(cuts, { seed: 3 });
});

test.each([
  ["another account", "@other:test", () => {}, /belongs to @other:test/],
  ["unknown tables", ME, (store) => store.run("CREATE TABLE crypto_future (a)"), /newer Keymoji/],
])("an import with %s is refused, and changes nothing", async (_, userId, change, sentence) => {
  const parcel = await openParcel(await exported(change), PASSPHRASE);
  const folder = folderWith();
  await saveSession(folder, { ...session, userId, deviceId: "MINE" });
  folder.addKey("mine");
  await expect(importSession(folder.connections, folder, parcel)).rejects.toThrow(sentence);
  expect([folder.keys(), (await folder.open()).deviceId]).toEqual([[{ value: "mine" }], "MINE"]);
});
