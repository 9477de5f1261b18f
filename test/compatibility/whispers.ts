import * as sdk from "@matrix-org/matrix-sdk-crypto-wasm";
import { BOT, type Homeserver } from "./homeserver.ts";
import { OWNER, ROOMS } from "./scene.ts";

/** A device of the owner's with an Olm session to the bot, which writes events for the encrypted room. */
export async function ownersDevice(server: Homeserver) {
  await sdk.initAsync();
  const olm = await sdk.OlmMachine.initialize(new sdk.UserId(OWNER), new sdk.DeviceId("PHONE"));
  const answer = ({ id, type }, body) => olm.markRequestAsSent(id, type, JSON.stringify(body));
  const bots = () => [new sdk.UserId(BOT)];
  const room = () => new sdk.RoomId(ROOMS.encrypted);
  const { keys, oneTimeKeys } = server.state;

  const upload = (await olm.outgoingRequests()).find(({ type }) => type === sdk.RequestType.KeysUpload);
  keys.device_keys[OWNER] = { PHONE: JSON.parse(upload.body).device_keys };
  const [name, key] = await server.until(() => Object.entries(oneTimeKeys)[0]);
  delete oneTimeKeys[name];
  await olm.updateTrackedUsers(bots());
  await answer(olm.queryKeysForUsers(bots()), keys);
  await answer(await olm.getMissingSessions(bots()), { one_time_keys: { [BOT]: { FIXTURE: { [name]: key } } } });

  return {
    /** Starts a new room key, and resolves to the content of the to-device event that shares it. */
    async newRoomKey() {
      await olm.invalidateGroupSession(room());
      const [request] = await olm.shareRoomKey(room(), bots(), new sdk.EncryptionSettings());
      await answer(request, {});
      return JSON.parse(request.body).messages[BOT].FIXTURE;
    },
    async whisper(word) {
      const content = JSON.stringify({ msgtype: "m.text", body: `whisper ${word}` });
      return JSON.parse(await olm.encryptRoomEvent(room(), "m.room.message", content));
    },
  };
}
