import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { PlainError } from "../../../src/base/errors.ts";
import { guardedRequest } from "../../../src/features/net/request.ts";

// Every URL here leads to a server that the test started on loopback, so a broken guard reaches nothing else.
async function serve(answer = (_request, response) => response.end("hello")) {
  const seen = [];
  const server = createServer(async (request, response) => {
    seen.push({ url: request.url, method: request.method, headers: request.headers, body: `${await buffer(request)}` });
    answer(request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  return { server, seen, port, url: `http://127.0.0.1:${port}` };
}

const redirecting = (status, location) =>
  serve((request, response) => (request.url === "/end" ? response : response.writeHead(status, { location })).end("x"));

function send(url, request = {}, policy = {}) {
  const defaults = { hosts: "any", allowPrivate: true, maxBytes: 1000, timeoutMs: 20_000 };
  return guardedRequest({ url, method: "GET", headers: {}, ...request }, { ...defaults, ...policy });
}

async function refusal(attempt) {
  const error = await attempt.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(PlainError);
  expect(error.message).not.toContain("s3cret");
  return error.message;
}

afterEach(() => vi.unstubAllEnvs());

test("a request and its response arrive whole, whatever the status", async () => {
  const { url, seen } = await serve((_request, response) =>
    response.writeHead(418, { "X-Tea": ["a", "b"] }).end("pot"),
  );
  const response = await send(`${url}//a?b#c`, { method: "put", headers: { "X-Key": "k" }, body: Buffer.from("é") });
  expect(seen).toMatchObject([{ url: "//a?b", method: "PUT", headers: { "x-key": "k" }, body: "é" }]);
  expect(response).toMatchObject({ status: 418, url: `${url}//a?b`, headers: { "x-tea": "a, b" } });
  expect(`${Buffer.from(response.body.buffer)}`).toBe("pot");
});

test("an undeclared host or port is refused, naming the permission", async () => {
  const { url, port, seen } = await serve();
  for (const hosts of [[], ["localhost"], [`127.0.0.1:${port - 1}`]]) {
    expect(await refusal(send(`${url}/s3cret?s3cret`, {}, { hosts }))).toContain(`"net:127.0.0.1:${port}"`);
  }
  expect(seen).toEqual([]);
});

test.each(["127.0.0.1", "localhost", "2130706433", "0x7f.1", "0177.0.0.1", "[::ffff:127.0.0.1]"])(
  "%s is private, and is not connected to",
  async (host) => {
    const { server, port } = await serve();
    const connected = vi.fn();
    server.on("connection", connected);
    const attempt = send(`http://me:s3cret@${host}:${port}/s3cret`, {}, { allowPrivate: false });
    expect(await refusal(attempt)).toContain("network.allowPrivate");
    expect(connected).not.toHaveBeenCalled();
  },
);

test.each(["localhost", "127.0.0.1", "127.0.0.0/8"])("the owner can allow localhost as %s", async (entry) => {
  const { port } = await serve();
  const response = await send(`http://localhost:${port}`, {}, { hosts: ["localhost"], allowPrivate: [entry] });
  expect(response.status).toBe(200);
});

test("each redirect is checked for its host and its address", async () => {
  const inner = await serve();
  const outer = await redirecting(302, `${inner.url}/s3cret`);
  const only = [`127.0.0.1:${outer.port}`];
  expect(await refusal(send(outer.url, {}, { hosts: only }))).toMatch(/redirected to .*Meta.permissions/);
  expect(await refusal(send(outer.url, {}, { allowPrivate: only }))).toContain("network.allowPrivate");
  expect(inner.seen).toEqual([]);
});

test("credentials follow a redirect only within their origin", async () => {
  const other = await serve();
  const headers = { Cookie: "c", "X-Api-Key": "k", Accept: "text/plain" };
  const [near, far] = [await redirecting(302, "/end"), await redirecting(302, other.url)];
  for (const { port } of [near, far]) await send(`http://me:p%40ss@127.0.0.1:${port}`, { headers });
  expect(near.seen[1].headers).toMatchObject({
    authorization: `Basic ${btoa("me:p@ss")}`,
    cookie: "c",
    "x-api-key": "k",
  });
  expect(other.seen[0].headers.accept).toBe("text/plain");
  for (const name of ["authorization", "cookie", "x-api-key"]) expect(other.seen[0].headers).not.toHaveProperty(name);
});

test.each([
  [301, "POST", "GET"],
  [302, "PUT", "PUT"],
  [303, "PUT", "GET"],
  [307, "POST", "POST"],
  [308, "POST", "POST"],
])("a %i turns %s into %s", async (status, method, then) => {
  const { url, seen } = await redirecting(status, "/end");
  const response = await send(url, { method, headers: { "content-type": "a/b" }, body: Buffer.from("data") });
  expect(response.url).toBe(`${url}/end`);
  const expected = then === "GET" ? ["GET", "", undefined] : [then, "data", "a/b"];
  expect([seen[1].method, seen[1].body, seen[1].headers["content-type"]]).toEqual(expected);
});

test("a redirect loop, or a redirect out of HTTP, is refused", async () => {
  expect(await refusal(send((await redirecting(302, "/s3cret")).url))).toContain("more than 10 times");
  expect(await refusal(send((await redirecting(302, "data:,s3cret")).url))).toContain("not an http or https URL");
});

test("a module cannot set the Host or the connection's headers, and loopback is never left to a proxy", async () => {
  const [{ url, port, seen }, proxy] = [await serve(), await serve()];
  for (const name of ["HTTP_PROXY", "http_proxy"]) vi.stubEnv(name, proxy.url);
  for (const name of ["NO_PROXY", "no_proxy"]) vi.stubEnv(name, "");
  await send(url, {
    headers: { Host: "localhost", Upgrade: "h2c", "Content-Length": "9", "Proxy-Authorization": "p" },
  });
  expect(seen[0].headers.host).toBe(`127.0.0.1:${port}`);
  expect(Object.keys(seen[0].headers).sort()).toEqual([
    "accept",
    "accept-encoding",
    "connection",
    "host",
    "user-agent",
  ]);
  expect(proxy.seen).toEqual([]);
});

test("a malformed request is explained and not sent", async () => {
  const { url, seen } = await serve();
  expect(await refusal(send("data:,s3cret"))).toContain("https://");
  expect(await refusal(send("/s3cret"))).toContain("whole URL");
  expect(await refusal(send(url, { method: "connect" }))).toContain("method");
  expect(await refusal(send(url, { body: Buffer.from("s3cret") }))).toContain("POST");
  expect(await refusal(send(url, { headers: { key: "s3cret\r\nHost: x" } }))).toContain("header key");
  expect(await refusal(send(url, { headers: { "key: s3cret": "" } }))).toContain("header's name");
  expect(seen).toEqual([]);
});

test.each([
  ["identity", Buffer.from],
  ["gzip", gzipSync],
  ["deflate", deflateSync],
  ["deflate", deflateRawSync],
  ["gzip, br", (text) => brotliCompressSync(gzipSync(text))],
])("a body in %s is decoded up to the cap and no further", async (coding, compress) => {
  const { url } = await serve((request, response) =>
    response.writeHead(200, { "content-encoding": coding }).end(compress("a".repeat(Number(request.url.slice(1))))),
  );
  expect(`${Buffer.from((await send(`${url}/1000`)).body)}`).toBe("a".repeat(1000));
  expect((await send(`${url}/1001`, { method: "HEAD" })).body).toHaveLength(0);
  expect(await refusal(send(`${url}/1001`, {}, { hosts: [new URL(url).host] }))).toContain("limits.httpResponse");
  expect(await refusal(send(`${url}/1001`))).toContain("limits.upload");
});

test("the time limit covers a silent server, an unfinished body and an unfinished handshake", async () => {
  const { url, port, server } = await serve((request, response) => request.url === "/body" && response.write("a"));
  server.on("clientError", () => {});
  for (const address of [`${url}/s3cret`, `${url}/body`, `https://127.0.0.1:${port}`]) {
    expect(await refusal(send(address, {}, { timeoutMs: 150 }))).toContain("limits.httpTime");
  }
});

test("aborting closes the connection and throws the reason", async () => {
  const stop = new AbortController();
  const reason = new Error("unloaded");
  let closed: Promise<unknown> | undefined;
  const { url } = await serve((_request, response) => {
    closed = once(response, "close");
    stop.abort(reason);
  });
  await expect(send(url, {}, { signal: stop.signal })).rejects.toBe(reason);
  await closed;
});

test("a broken connection or a damaged body is one plain sentence", async () => {
  const { url } = await serve((request, response) =>
    request.url === "/gzip" ? response.writeHead(200, { "content-encoding": "gzip" }).end("no") : response.destroy(),
  );
  expect(await refusal(send(`${url}/s3cret`))).toContain("broke off the connection");
  expect(await refusal(send(`${url}/gzip`))).toContain("damaged");
});
