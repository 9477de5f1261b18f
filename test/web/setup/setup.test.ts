import { once } from "node:events";
import { createServer } from "node:http";
import { expect, it, onTestFinished } from "vitest";
import { liveSession } from "../../../src/matrix/auth/session.ts";
import { oauthServer } from "../../matrix/auth/oauth-server.ts";
import { ME } from "../../matrix/client/fake-server.ts";
import { openStation } from "./support.ts";

/** A homeserver that offers a password and SSO, and accepts neither. */
async function refusingServer() {
  const server = createServer(({ method, url }, response) => {
    const answer = (status, body) => response.writeHead(status).end(JSON.stringify(body));
    if (url.endsWith("/versions")) answer(200, { versions: ["v1.11"] });
    else if (!url.endsWith("/login")) answer(404, { errcode: "M_UNRECOGNIZED" });
    else if (method === "GET") answer(200, { flows: [{ type: "m.login.password" }, { type: "m.login.sso" }] });
    else answer(403, { errcode: "M_FORBIDDEN" });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

it("stores valid owners beside the config's, and lets nobody else set up or play", async () => {
  const { ask } = openStation({ settings: { owners: ["@fixed:test"] } });
  const state = await ask("setup.setOwners", { owners: ["@new:test", "@fixed:test", "@new:test"] });
  expect(state).toMatchObject({ phase: "setup", owners: { fixed: ["@fixed:test"], added: ["@new:test"] } });
  await expect(ask("setup.setOwners", { owners: ["@other:test", "me"] })).rejects.toThrow("full Matrix user id");
  expect((await ask("setup.get", {}, { userId: "@new:test", via: "api" })).owners.added).toEqual(["@new:test"]);
  for (const name of ["setup.get", "setup.signIn", "playground.get"])
    await expect(ask(name, {}, { userId: "@other:test", via: "api" })).rejects.toMatchObject({ code: "forbidden" });
});

it("refuses a wrong password plainly, keeps it secret, and changes nothing", async () => {
  const homeserver = await refusingServer();
  const { ask, supervisor } = openStation();
  expect(await ask("setup.discover", { target: `${homeserver}/` })).toEqual({
    homeserver,
    methods: ["password", "sso", "token"],
  });
  const given = { homeserver, method: "password", userId: "bot", password: "not-this-one", owners: ["@me:test"] };
  await expect(ask("setup.signIn", given)).rejects.toMatchObject({
    code: "invalid",
    message: expect.stringContaining("refused the password for bot"),
  });
  expect(supervisor.secrets.mask("not-this-one")).not.toContain("not-this-one");
  expect(await ask("setup.get")).toMatchObject({ phase: "setup", userId: undefined, owners: { added: [] } });
});

it("refuses a homeserver other than the config's", async () => {
  const { ask } = openStation({ settings: { matrix: { homeserver: await refusingServer() } } });
  const given = { homeserver: await refusingServer(), method: "token", accessToken: "a-token" };
  await expect(ask("setup.signIn", given)).rejects.toThrow("make the two agree");
});

it("takes only the latest single sign-on's address, and tells why one failed", async () => {
  const homeserver = await refusingServer();
  const { ask } = openStation();
  await expect(ask("setup.finishSso", { address: "x" })).rejects.toMatchObject({ code: "conflict" });
  const begin = async () => {
    const { ssoUrl } = await ask("setup.signIn", { homeserver, method: "sso" });
    return `${new URL(ssoUrl).searchParams.get("redirectUrl")}?loginToken=spent-token`;
  };
  const [earlier, latest] = [await begin(), await begin()];
  await expect(ask("setup.finishSso", { address: earlier })).rejects.toThrow("paste it again");
  await expect(ask("setup.finishSso", { address: latest })).rejects.toThrow("refused the login token");
  expect(await ask("setup.get")).toMatchObject({
    phase: "setup",
    ssoUrl: undefined,
    problem: expect.stringContaining("refused the login token"),
  });
  await begin();
  expect((await ask("setup.get")).problem).toBeUndefined();
});

const SLOWLY = { timeout: 20_000 };
const unapproved = () => Array(5000).fill("authorization_pending");

it("shows an OAuth code, and starts the bot once it is approved", SLOWLY, async () => {
  const polls = unapproved();
  const { url: homeserver, state } = await oauthServer(polls);
  const { ask, supervisor } = openStation({ settings: { matrix: { encryption: false } } });
  expect((await ask("setup.discover", { target: homeserver })).methods).toEqual(["oauth", "token"]);
  expect(await ask("setup.signIn", { homeserver, method: "oauth", owners: ["@me:test"] })).toMatchObject({
    phase: "setup",
    approval: { address: `${homeserver}/link`, code: "WDJB-MJHT" },
  });
  await expect(ask("setup.finishSso", { address: "x" })).rejects.toMatchObject({ code: "conflict" });
  polls.length = 0;
  await expect
    .poll(() => ask("setup.get"), SLOWLY)
    .toMatchObject({ phase: "running", userId: ME, approval: undefined, owners: { added: ["@me:test"] } });
  expect(liveSession(supervisor)).toMatchObject({ deviceId: state.deviceId, refreshToken: "refresh-1" });
});

it("gives up a code when another is asked for, and tells why that one failed", SLOWLY, async () => {
  const polls = unapproved();
  const [earlier, latest] = [await oauthServer(polls), await oauthServer([...polls.slice(0, 30), "access_denied"])];
  const { ask } = openStation();
  await ask("setup.signIn", { homeserver: earlier.url, method: "oauth" });
  await ask("setup.signIn", { homeserver: latest.url, method: "oauth" });
  const left = polls.length;
  await expect
    .poll(() => ask("setup.get"), SLOWLY)
    .toMatchObject({ phase: "setup", approval: undefined, problem: expect.stringContaining("declined") });
  // One poll may have been on its way.
  expect(left - polls.length).toBeLessThanOrEqual(1);
});
