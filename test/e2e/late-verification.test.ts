import { randomUUID } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { connectTo } from "../matrix/client/listener.ts";
import { User } from "./support/index.ts";
import { Peer } from "./support/peer.ts";

/** A verification that the bot asked for and the peer has confirmed, two minutes ago by the crypto library's clock. */
async function overdueVerification(whoHasTheKeys: "peer" | "bot") {
  const account = await User.register("bot");
  const peer = await Peer.signIn(account);
  if (whoHasTheKeys === "peer") await peer.createIdentity();
  const bot = await connectTo({ homeserver: account.server.url, userId: account.id, password: account.password });
  await bot.until(() => bot.batches[0]);
  const { identity } = bot.homeserver;
  await expect.poll(() => identity.standing.state).toBe(whoHasTheKeys === "peer" ? "unsigned" : "signed");
  const botDevice = (await peer.lookUp(account.id)).find((device) => `${device.deviceId}` !== peer.deviceId);

  const { id } = await identity.verifications.open(account.id, peer.deviceId, ".");
  const request = await peer.until(() => peer.olm.getVerificationRequests(peer.olm.userId)[0]);
  await peer.send(request.accept());
  const sas = await peer.until(() => request.getVerification());
  await peer.send(sas.accept());
  await peer.until(() => sas.canBePresented());
  const seen = bot.batches.length;
  await peer.send(...(await sas.confirm()));
  await bot.until(() => bot.batches[seen]);
  expect((await identity.verifications.follow(id)).state).toBe("comparing");

  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + 120_000);
  onTestFinished(() => clock.mockRestore());
  return { account, peer, identity, id, botDevice, flowId: request.flowId };
}

test("a late ✅ is a success when the other device goes on to sign the bot's", async () => {
  const { account, peer, identity, id, botDevice, flowId } = await overdueVerification("peer");
  expect((await identity.verifications.confirm(id, true)).state).toBe("confirmed");
  // What a client does that allows the specification's full ten minutes.
  await peer.send(await botDevice.verify());
  const messages = { [account.id]: { [`${botDevice.deviceId}`]: { transaction_id: flowId } } };
  await peer.user.request("PUT", `/sendToDevice/m.key.verification.done/${randomUUID()}`, { messages });
  expect((await identity.verifications.follow(id)).state).toBe("done");
  expect(identity.standing.state).toBe("signed");
});

test("a late ✅ that could not sign the other device cancels, without confirming to it", async () => {
  const { peer, identity, id } = await overdueVerification("bot");
  expect(await identity.verifications.confirm(id, true)).toMatchObject({ state: "cancelled", cause: "timeout" });
  await peer.until(() => peer.received.includes("m.key.verification.cancel"));
  expect(peer.received).not.toContain("m.key.verification.mac");
});
