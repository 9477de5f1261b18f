import { expect, test } from "vitest";
import { failure, fakeServer, raw } from "./fake-server.ts";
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
