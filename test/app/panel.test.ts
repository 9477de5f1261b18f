import { expect, it } from "vitest";
import { OWNER, scratch } from "../support/bot.ts";
import { send } from "../support/supervisor.ts";
import { runProgram, startProgram } from "./program.ts";

it("serves the panel with no account, and manages links and keys beside it and without it", async () => {
  const cwd = scratch({ "config.yaml": `owners: ["${OWNER}"]\nhttp: { port: 0 }` });
  const keymoji = (line) => runProgram(cwd, line.split(" "));
  const token = (await keymoji(`keys create --user ${OWNER}`)).stdout.trim();
  const program = startProgram(cwd, []);
  const link = new URL(await program.said(/http:\S+#token=\S+(?=\n)/));
  const signIn = ({ origin, hash }) => send(origin, "POST", "/api/v1/session", { body: { token: hash.slice(7) } });
  const listWith = (headers) => send(link.origin, "GET", "/api/v1/keys", { headers });
  const cookie = (await signIn(link)).headers["set-cookie"][0].split(";")[0];
  const [{ id }] = (await listWith({ cookie })).json;
  expect(await keymoji("health")).toMatchObject({ status: 0, stdout: expect.stringContaining("awaiting_setup") });

  await keymoji(`keys ban ${id}`);
  expect((await listWith({ authorization: `Bearer ${token}` })).code).toBe("key_banned");
  expect((await signIn(new URL((await keymoji("panel --sign-out")).stdout))).status).toBe(204);
  expect((await listWith({ cookie })).status).toBe(401);

  const second = await runProgram(scratch({ "config.yaml": `http: { port: ${link.port} }` }), []);
  expect(second).toMatchObject({ status: 1, stderr: expect.stringMatching(/^Port \d+ .* is already in use; .*\n$/) });

  program.terminate();
  const { status, stdout, stderr } = await program.ended;
  expect(status).toBe(0);
  expect(stderr).toMatch(/keymoji try.*npm start -- try.*keymoji login/s);
  expect(stdout).toContain(`"url":"${link.origin}"`);
  expect(stdout).not.toContain(link.hash.slice(7));
  expect((await keymoji("keys list")).stdout).toMatch(new RegExp(`^${id} +banned +${OWNER}`, "m"));
  expect((await keymoji("health")).status).toBe(1);
});

it("limits and bans a user from the command line", async () => {
  const cwd = scratch();
  const keys = (line) => runProgram(cwd, ["keys", ...line.split(" ")]);
  expect((await keys(`limit --user ${OWNER} --rate 5/10s`)).stdout).toMatch(/ active +5\/10s$/m);
  expect((await keys(`ban --user ${OWNER}`)).stdout).toMatch(/ banned +5\/10s$/m);
  expect((await keys(`create --user ${OWNER}`)).stderr).toContain(`will not work while ${OWNER} is banned`);
  expect((await keys("list")).stdout).toContain(" user-banned ");
  expect((await keys(`limit --user ${OWNER} --plan default`)).stdout).toMatch(/ banned +default$/m);
  await keys(`unban --user ${OWNER}`);
  await keys(`limit --user ${OWNER} --none`);
  const users = JSON.parse((await keys("users --json")).stdout);
  expect(users).toEqual([{ userId: OWNER, plan: null, override: null, banned: false }]);
}, 60_000);

it("with only named accounts, keys and send ask which is meant", async () => {
  const cwd = scratch({ "config.yaml": "accounts: { ops: {}, desk: {} }" });
  const refused = { status: 1, stderr: "Say which account with --account: ops, desk.\n" };
  expect(await runProgram(cwd, ["keys", "ban", "--user", "@a:test"])).toMatchObject(refused);
  expect(await runProgram(cwd, ["send", "!a:test", "Hello"])).toMatchObject(refused);
  const limited = await runProgram(cwd, ["keys", "limit", "-a", "Ops", "--user", "@a:test", "--rate", "600/1m"]);
  expect(limited.stdout).toContain("600/60s");
});
