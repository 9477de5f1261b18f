import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { oauthServer } from "../matrix/auth/oauth-server.ts";
import { fakeServer, raw } from "../matrix/client/fake-server.ts";
import { scratch } from "../support/bot.ts";
import { runProgram } from "./program.ts";

it("signs in the only way that the server offers, and out again", async () => {
  const { url, state } = await oauthServer(["authorization_pending"]);
  const cwd = scratch({});
  const refused = await runProgram(cwd, ["login", url, "--method", "password"]);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("use oauth or token") });
  const { stdout, stderr } = await runProgram(cwd, ["login", url]);
  expect(stderr).toContain("The code is WDJB-MJHT");
  expect(stdout).toContain(`Signed in as @bot:test (device ${state.deviceId})`);
  expect(stdout + stderr).not.toMatch(/access-1|refresh-1|secret-code/);
  expect((await runProgram(cwd, ["logout"])).status).toBe(0);
  expect(state.isRevoked).toBe(true);
});

it.each([
  [502, /is not available \(HTTP 502.*try again later/],
  [404, /No homeserver was found.*check that address/],
])("does not ask for --homeserver when the one given answers %i", async (status, advice) => {
  const { url } = await fakeServer({ versions: [raw(status, "<html>")] });
  const { stderr } = await runProgram(scratch({}), ["login", "@bot:test", "--homeserver", url]);
  expect(stderr).toMatch(advice);
  expect(stderr).not.toContain("--homeserver");
});

it("logs out of nothing without making a data folder", async () => {
  const cwd = scratch({});
  expect(await runProgram(cwd, ["logout"])).toMatchObject({ status: 0, stdout: "Keymoji is not signed in.\n" });
  expect(readdirSync(cwd)).toEqual([]);
});

it.each([
  ["login", "Name the account or its server"],
  ["login @bot", "not a full user id"],
  ["login @bot:test hunter2", "read from standard input"],
  ["login --method magic", "must be one of oauth, password, sso, token"],
  ["session", "keymoji session export"],
  ["session export", "no session to export"],
  ["session import", "No passphrase was given"],
  ["session import missing.txt", "missing.txt cannot be read"],
])("explains %j in one line", async (line, advice) => {
  const { status, stderr } = await runProgram(scratch({}), line.split(" "));
  expect({ status, lines: stderr.trim().split("\n") }).toEqual({ status: 1, lines: [expect.stringContaining(advice)] });
});
