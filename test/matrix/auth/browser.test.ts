import { describe, expect, onTestFinished, test } from "vitest";
import { signInByDeviceFlow } from "../../../src/matrix/auth/device-flow.ts";
import { adopt, logOut } from "../../../src/matrix/auth/devices.ts";
import { offerOf } from "../../../src/matrix/auth/methods.ts";
import { startSso } from "../../../src/matrix/auth/sso.ts";
import { oauthServer } from "./oauth-server.ts";
import { folderWith } from "./support.ts";

describe("the device flow", () => {
  async function signIn(polls: string[] = []) {
    const server = await oauthServer(polls, 2);
    const folder = folderWith();
    const { connections } = folder;
    const { methods, oauth } = await offerOf(connections, server.url);
    const [waits, shown] = [[], []];
    const clock = {
      now: () => waits.reduce((sum, ms) => sum + ms, 0),
      after: (ms, callback) => callback(waits.push(ms)),
    };
    const options = { homeserver: server.url, server: oauth, clock, show: (invitation) => shown.push(invitation) };
    await adopt(connections, folder, await signInByDeviceFlow(connections, options));
    return { server, folder, methods, waits, shown, account: await folder.open() };
  }

  test("shows the code, and slows down when told to", async () => {
    const { server, methods, waits, shown, account } = await signIn([
      "authorization_pending",
      "slow_down",
      "slow_down",
    ]);
    expect(methods).toEqual(["oauth", "token"]);
    expect(shown).toEqual([{ address: `${server.url}/link`, code: "WDJB-MJHT" }]);
    expect(waits).toEqual([2000, 2000, 7000, 12_000]);
    expect(account.deviceId).toBe(server.state.deviceId);
  });

  test.each([
    [/declined/, ["access_denied"]],
    [/code expired/, ["expired_token"]],
    [/code expired/, Array(40).fill("authorization_pending")],
    [/refused \(invalid_grant\)/, ["invalid_grant"]],
  ])("can end in %s", (sentence, polls) => expect(signIn(polls)).rejects.toThrow(sentence));

  test("its tokens rotate over restarts, and logging out revokes them", async () => {
    const { server, folder } = await signIn();
    for (let start = 0; start < 2; start++) {
      server.state.isExpired = true;
      await (await folder.open()).client.getWhoAmI();
    }
    await logOut(folder.connections, folder);
    expect(server.state).toMatchObject({ generation: 3, isRevoked: true });
  });

  test("a grant that was revoked elsewhere counts as a revoked token", async () => {
    const { server, account } = await signIn();
    server.state.isRevoked = true;
    await expect(account.client.getWhoAmI()).rejects.toThrow(/M_UNKNOWN_TOKEN/);
  });
});

describe("single sign-on", () => {
  async function start() {
    const attempt = await startSso("https://home.test");
    onTestFinished(attempt.close);
    return { attempt, back: new URL(attempt.address).searchParams.get("redirectUrl") };
  }

  test("takes a token only at its own address", async () => {
    const { attempt, back } = await start();
    expect((await fetch(new URL("/other?loginToken=stray", back))).status).toBe(404);
    expect((await fetch(back)).status).toBe(404);
    expect((await fetch(`${back}?loginToken=real`)).status).toBe(200);
    expect(await attempt.loginToken).toBe("real");
  });

  test.each([" BACK?loginToken=syl_1 ", "syl_1\r"])("takes the pasted %j, after mistakes", async (text) => {
    const { attempt, back } = await start();
    for (const wrong of ["", "two words", attempt.address, back, "http://127.0.0.1:1/old?loginToken=stale"])
      expect(attempt.paste(wrong)).toBe(false);
    attempt.paste(text.replace("BACK", back.replace("http://", "")));
    expect(await attempt.loginToken).toBe("syl_1");
  });
});
