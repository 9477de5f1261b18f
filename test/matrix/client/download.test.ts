import { pino } from "pino";
import { describe, expect, test } from "vitest";
import { PlainError } from "../../../src/base/errors.ts";
import { OutageBackoff } from "../../../src/matrix/client/backoff.ts";
import { Client } from "../../../src/matrix/client/client.ts";
import { download } from "../../../src/matrix/client/download.ts";
import { retryDownload } from "../../../src/matrix/client/download-retries.ts";
import { RequestFailure } from "../../../src/matrix/homeserver.ts";
import { withRetries } from "../../../src/matrix/retry.ts";
import { folderWith } from "../auth/support.ts";
import { failure, fakeServer, hang, json, raw } from "./fake-server.ts";
import { connectTo } from "./listener.ts";

const source = { url: "mxc://test/abc" };

test("a download falls back to the old endpoint only where the new one is unknown", async () => {
  const server = await fakeServer({
    download: [failure(404, "M_UNRECOGNIZED"), raw(200, "old"), failure(404, "M_NOT_FOUND")],
  });
  const { homeserver } = await connectTo(server.account);
  expect(String(await homeserver.download(source, 3))).toBe("old");
  await expect(homeserver.download(source, 3)).rejects.toMatchObject({ kind: "refused" });
  const endpoints = server.asked("download").map(({ path }) => path.split("/")[2]);
  expect(endpoints).toEqual(["client", "media", "client"]);
});

test("a download follows a redirect, and keeps the token from the other origin", async () => {
  const cdn = await fakeServer({ file: [raw(200, "far")] });
  const server = await fakeServer({ download: [raw(307, "", { location: `${cdn.url}/file` })] });
  const { homeserver } = await connectTo(server.account);
  expect(String(await homeserver.download(source, 100))).toBe("far");
  expect([server.asked("download")[0]?.auth, cdn.requests[0]?.auth]).toEqual(["Bearer token-from-login", undefined]);
});

test("a file that is too large, or has no mxc address, is refused for good", async () => {
  const server = await fakeServer({ download: [raw(200, "four"), raw(200, "x".repeat(100_000))] });
  const { homeserver } = await connectTo(server.account);
  for (const bad of [source, source, { url: `${server.url}/x` }, { url: "mxc://test/../x" }, { file: null }]) {
    await expect(homeserver.download(bad, 3)).rejects.toMatchObject({ kind: "refused" });
  }
  expect(server.asked("download")).toHaveLength(2);
});

test("a download outlasts a brief failure", async () => {
  const server = await fakeServer({ download: [failure(502, "M_UNKNOWN"), raw(200, "far")] });
  const { homeserver, warnings } = await connectTo(server.account);
  expect(String(await homeserver.download(source, 100))).toBe("far");
  expect(warnings).toEqual([]);
});

describe("a file that does not come", () => {
  async function downloading(reply, limits) {
    const { url } = await fakeServer({ download: Array(10).fill(reply) });
    const warnings: string[] = [];
    const log = pino({ level: "warn" }, { write: (line) => warnings.push(JSON.parse(line).msg) });
    const { connections } = folderWith();
    const { signal } = new AbortController();
    const attempt = (deadline) => download(connections, new Client(connections, url), source, 100, deadline);
    return { log, signal, warnings, fetchFile: () => retryDownload(attempt, { log, signal, ...limits }) };
  }

  test.each([
    ["a dead server", raw(502, "<html>"), { retryMs: 400 }, /HTTP 502/],
    ["silence", hang, { totalMs: 100 }, /took more than 0.1 s/],
    ["a long rate limit", json({ errcode: "M_LIMIT_EXCEEDED", retry_after_ms: 3_000_000 }, 429), {}, /M_LIMIT/],
  ])("because of %s is given up, and the caller and the log are told why", async (_, reply, limits, reason) => {
    const { fetchFile, signal, warnings } = await downloading(reply, limits);
    const error = await withRetries(fetchFile, signal).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(PlainError);
    expect(error.message).toMatch(reason);
    expect(warnings).toEqual([error.message]);
  });

  test("is not given up while the bot's own homeserver is down", async () => {
    const { fetchFile, log, signal } = await downloading(raw(502, "<html>"), { retryMs: 0 });
    await new OutageBackoff("home", log, signal).waitOut(new RequestFailure("unavailable", "down"));
    await expect(fetchFile()).rejects.toMatchObject({ kind: "unavailable" });
  });
});
