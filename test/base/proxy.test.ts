import { once } from "node:events";
import { createServer } from "node:https";
import tls from "node:tls";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { proxyFor } from "../../src/base/proxy.ts";
import { configSchema } from "../../src/config/schema.ts";
import { guardedRequest } from "../../src/features/net/request.ts";
import { RegistryClient } from "../../src/loader/npm/client.ts";
import { download } from "../../src/manage/install/download.ts";
import { discover } from "../../src/matrix/auth/discovery.ts";
import { selfSigned } from "../features/net/certificate.ts";
import { folderWith } from "../matrix/auth/support.ts";
import { fakeServer, ME, raw, synced } from "../matrix/client/fake-server.ts";
import { connectTo } from "../matrix/client/listener.ts";
import { startProxy } from "../support/proxy.ts";
import { startRegistry } from "../support/registry.ts";

// So that no traffic can leave loopback, addresses in 127.1.0.0/16 play other machines, and DNS is a table. Each look-up
// of a name gets its next answer.
const dns = vi.hoisted(() => new Map<string, string[][]>());
vi.mock("../../src/base/addresses.ts", async (original) => {
  const real = await original();
  return { ...real, isLoopback: (host) => !host.startsWith("127.1.") && real.isLoopback(host) };
});
vi.mock("node:dns", () => ({
  lookup(name, _options, done) {
    const found = dns.get(name)?.shift();
    done(
      found ? null : new Error("ENOTFOUND"),
      found?.map((address) => ({ address, family: 4 })),
    );
  },
}));
vi.mock("node:dns/promises", () => ({ lookup: () => Promise.reject(new Error("ENOTFOUND")) }));

let proxy: Awaited<ReturnType<typeof startProxy>>;
// The port of a server that no request should reach.
let spare: string;
beforeEach(async () => {
  spare = new URL((await fakeServer()).url).port;
  dns.clear();
  proxy = await startProxy();
  for (const name of ["http_proxy", "https_proxy", "no_proxy", "NO_PROXY"]) vi.stubEnv(name, "");
  for (const name of ["HTTP_PROXY", "HTTPS_PROXY"]) vi.stubEnv(name, proxy.url.replace("//", "//me:s3cret@"));
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const on = (host, { url }) => url.replace("127.0.0.1", host);

test.each([
  ["https://a.test", { HTTPS_PROXY: "p:1", HTTP_PROXY: "p:2" }, "http://p:1/"],
  ["http://a.test", { HTTPS_PROXY: "p:1", HTTP_PROXY: "p:2" }, "http://p:2/"],
  ["http://a.test", { http_proxy: "https://p:1", HTTP_PROXY: "p:2" }, "https://p:1/"],
  ["https://a.test", { HTTP_PROXY: "p:2" }, undefined],
  ["http://localhost:8008", { HTTP_PROXY: "p:2" }, undefined],
  ["http://[::1]", { HTTP_PROXY: "p:2" }, undefined],
])("%s with %j has the proxy %s", (url, env, expected) => {
  expect(proxyFor(new URL(url), env)).toBe(expected);
});

test.each([
  ["*", "a.test", true],
  ["b.test, A.test", "a.test", true],
  ["a.test", "www.a.test", true],
  [".a.test", "a.test", true],
  ["*.a.test", "www.a.test", true],
  ["a.test", "nota.test", false],
  ["a.test:80", "a.test", true],
  ["a.test:81", "a.test", false],
  ["10.0.0.0/8", "10.1.2.3", true],
  ["10.0.0.0/8", "[fd00::1]", false],
  ["fd00::1", "[fd00::1]", true],
  [",", "a.test", false],
])("that no_proxy=%s covers %s is %s", (no_proxy, host, isDirect) => {
  expect(proxyFor(new URL(`http://${host}`), { http_proxy: "p:1", no_proxy }) === undefined).toBe(isDirect);
});

test("a proxy that cannot be used is named, and its password is not", async () => {
  vi.stubEnv("HTTP_PROXY", `socks5://me:s3cret@127.0.0.1:${spare}`);
  const sentence = /^(?!.*s3cret).*HTTP_PROXY is not the address/;
  await expect(connectTo({ homeserver: `http://127.1.0.1:${spare}`, accessToken: "token" })).rejects.toThrow(sentence);
  await expect(new RegistryClient(`http://127.1.0.1:${spare}`).listing("a")).rejects.toThrow(sentence);
});

test("the homeserver is reached through the proxy, and so is the CDN that it redirects to", async () => {
  const cdn = await fakeServer({ file: [raw(200, "far")] });
  const location = `${on("127.1.0.2", cdn)}/file`;
  const server = await fakeServer({ sync: [synced("s1")], download: [raw(307, "", { location })] });
  const bot = await connectTo({ ...server.account, homeserver: on("127.1.0.1", server) });
  await bot.until(() => bot.batches[0]);
  expect(bot.homeserver.userId).toBe(ME);
  expect(String(await bot.homeserver.download({ url: "mxc://test/abc" }, 100))).toBe("far");
  expect(proxy.asked[0]).toBe(`POST ${on("127.1.0.1", server)}/_matrix/client/v3/login`);
  expect(proxy.asked).toContain(`GET ${location}`);
  expect([...proxy.logins]).toEqual([`Basic ${btoa("me:s3cret")}`]);
});

test("a first start waits out the proxy's 502, and reports its refusal", async () => {
  proxy.refusals.push(502, 0);
  const signingIn = connectTo({ homeserver: `https://127.1.0.1:${spare}`, accessToken: "token" });
  signingIn.catch(() => {});
  await expect.poll(() => proxy.asked).toEqual(Array(2).fill(`CONNECT 127.1.0.1:${spare}`));
  const strict = await startProxy();
  strict.refusals.push(407);
  vi.stubEnv("HTTP_PROXY", strict.url);
  await expect(connectTo({ homeserver: `http://127.1.0.1:${spare}`, accessToken: "token" })).rejects.toThrow(
    /HTTP 407; check/,
  );
});

test.each(["http", "https"])("a proxy that is not running is blamed for every kind of %s request", async (scheme) => {
  const closed = createServer();
  await once(closed.listen(0, "127.0.0.1"), "listening");
  const variable = `${scheme.toUpperCase()}_PROXY`;
  vi.stubEnv(variable, `http://me:s3cret@127.0.0.1:${closed.address().port}`);
  await once(closed.close(), "close");
  const url = `${scheme}://127.1.0.1:${spare}`;
  const policy = { hosts: ["sky.test"], allowPrivate: ["127.1.0.0/24"], maxBytes: 1000, timeoutMs: 20_000 };
  dns.set("sky.test", [["127.1.0.1"]]);
  for (const request of [
    () => connectTo({ homeserver: url, accessToken: "token" }),
    () => discover(folderWith().connections, url),
    () => new RegistryClient(url).listing("a"),
    () => download(`${scheme}://repository.test:${spare}/index.json`, configSchema.parse({})),
    () => guardedRequest({ url: `${scheme}://sky.test:${spare}`, method: "GET", headers: {} }, policy),
  ]) {
    await expect(request()).rejects.toThrow(
      new RegExp(`: the proxy in ${variable} does not answer \\(ECONNREFUSED\\); [^;]*proxy is running\\.?$`),
    );
  }
});

test("a proxy's untrusted certificate is not taken for the homeserver's", async () => {
  const secure = createServer(selfSigned("localhost"));
  await once(secure.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => secure.close().closeAllConnections());
  vi.stubEnv("HTTPS_PROXY", `https://localhost:${secure.address().port}`);
  await expect(connectTo({ homeserver: `https://127.1.0.1:${spare}`, accessToken: "token" })).rejects.toThrow(
    /the proxy in HTTPS_PROXY cannot be used, as its TLS certificate/,
  );
});

test("the npm registry is reached through the proxy", async () => {
  const npm = await startRegistry();
  const path = npm.publish("a@1.0.0", "");
  const client = new RegistryClient(on("127.1.0.1", npm));
  onTestFinished(() => client.close());
  expect(await client.tarball("a", "1.0.0")).toEqual(npm.routes.get(path));
  expect(proxy.asked).toEqual(["/a", path].map((each) => `GET ${on("127.1.0.1", npm)}${each}`));
});

test("a repository needs no DNS of this machine, but its redirects are still checked", async () => {
  const server = await fakeServer({ a: [raw(200, "index"), raw(302, "", { location: `http://127.1.0.9:${spare}/` })] });
  const fetchIndex = () => download(`${on("repository.test", server)}/a`, configSchema.parse({}));
  expect(Buffer.from((await fetchIndex()).bytes).toString()).toBe("index");
  await expect(fetchIndex()).rejects.toThrow(/private address/);
  expect(proxy.asked).toEqual(Array(2).fill(`GET ${on("repository.test", server)}/a`));
});

describe("a module's request", () => {
  const policy = { hosts: ["*.test"], allowPrivate: ["127.1.0.0/24"], maxBytes: 1000, timeoutMs: 20_000 };
  const get = async (url, more = {}) =>
    Buffer.from((await guardedRequest({ url, method: "GET", headers: {} }, { ...policy, ...more })).body).toString();
  const echoHost = (response) => response.end(response.req.headers.host);

  test("is tunnelled to the addresses that were checked, so a second DNS answer counts for nothing", async () => {
    const server = await fakeServer({ a: [echoHost] });
    const { host, port } = new URL(on("sky.test", server));
    dns.set("sky.test", [["127.1.9.9", "127.1.0.1", "127.1.0.2"], ["127.1.9.9"]]);
    proxy.refusals.push(503);
    expect(await get(`http://${host}/a`)).toBe(host);
    expect(proxy.asked).toEqual([`CONNECT 127.1.0.1:${port}`, `CONNECT 127.1.0.2:${port}`]);
  });

  test("reaches the proxy neither for a private address, nor after a redirect to one, nor unchecked", async () => {
    const server = await fakeServer({ a: [raw(302, "", { location: `http://inner.test:${spare}/` })] });
    dns.set("sky.test", [["127.1.0.1"]]).set("inner.test", [["127.1.9.9"], ["127.1.9.9"]]);
    await expect(get(`http://inner.test:${spare}/`)).rejects.toThrow(/private address/);
    await expect(get(`http://unknown.test:${spare}/`)).rejects.toThrow(/cannot be checked.*network.allowPrivate/);
    expect(proxy.asked).toEqual([]);
    await expect(get(`${on("sky.test", server)}/a`)).rejects.toThrow(/inner.test is a private address/);
    expect(proxy.asked).toHaveLength(1);
  });

  test("leaves a name to the proxy once the owner has allowed all its addresses", async () => {
    const url = `${on("sky.test", await fakeServer({ a: [echoHost] }))}/a`;
    expect(await get(url, { allowPrivate: ["sky.test"] })).toBe(new URL(url).host);
    expect(proxy.asked).toEqual([`GET ${url}`]);
  });

  test("for a name of this machine goes there directly", async () => {
    dns.set("here.test", [["127.0.0.1"], ["127.0.0.1"]]);
    await get(`${on("here.test", await fakeServer({ a: [echoHost] }))}/a`, { allowPrivate: ["127.0.0.1"] });
    expect(proxy.asked).toEqual([]);
  });

  test("holds the certificate to the name, not to the tunnel's address", async () => {
    const identity = selfSigned("sky.test");
    const connect = tls.connect;
    vi.spyOn(tls, "connect").mockImplementation((options) => connect({ ...options, ca: identity.cert }));
    const server = createServer(identity, (request, response) => response.end(request.socket.servername));
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close().closeAllConnections());
    const { port } = server.address();
    dns.set("sky.test", [["127.1.0.1"]]).set("other.test", [["127.1.0.1"]]);
    expect(await get(`https://sky.test:${port}/`)).toBe("sky.test");
    await expect(get(`https://other.test:${port}/`)).rejects.toThrow(/ERR_TLS_CERT_ALTNAME_INVALID/);
    expect(proxy.asked).toEqual(Array(2).fill(`CONNECT 127.1.0.1:${port}`));
  });

  test("ends at the proxy's refusal, and at the time limit if the proxy is silent", async () => {
    dns.set("sky.test", [["127.1.0.1"], ["127.1.0.1"]]);
    proxy.refusals.push(403, 0);
    await expect(get(`https://sky.test:${spare}/`)).rejects.toThrow(/the proxy answered with HTTP 403/);
    await expect(get(`https://sky.test:${spare}/`, { timeoutMs: 200 })).rejects.toThrow(/took longer than/);
  });
});
