import { expect, test } from "vitest";
import { withoutCleartext } from "../../../src/matrix/crypto/screen.ts";

test("a verification request in the clear goes to the verifier, and its text is never handled as a message", () => {
  const message = (msgtype: string) => ({ type: "m.room.message", content: { msgtype, body: ".ping" } });
  const request = message("m.key.verification.request");
  const update = { roomId: "!room:test", state: [], events: [message("m.text"), request] };
  expect(withoutCleartext(update, { isJoined: true, isEncrypted: true })).toMatchObject({
    events: [],
    verification: [request],
  });
});
