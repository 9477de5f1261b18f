import { once } from "node:events";
import { createServer } from "node:https";
import { expect, onTestFinished, test } from "vitest";
import { configSchema } from "../../src/config/schema.ts";
import { redisEngine } from "../../src/features/storage/engines/redis.ts";
import { RegistryClient } from "../../src/loader/npm/client.ts";
import { download } from "../../src/manage/install/download.ts";
import { discover } from "../../src/matrix/auth/discovery.ts";
import { selfSigned } from "../features/net/certificate.ts";
import { folderWith } from "../matrix/auth/support.ts";

test.each([
  ["a sign-in", (host) => folderWith({ homeserver: `https://${host}`, accessToken: "token" }).open()],
  ["discovery", (host) => discover(folderWith().connections, `https://${host}`)],
  ["a repository", (host) => download(`https://${host}/index.json`, configSchema.parse({}))],
  ["the npm registry", (host) => new RegistryClient(`https://${host}`).listing("a")],
  ["Redis", (host) => redisEngine({ url: `rediss://${host}`, prefix: "" }).get("space", ["key"])],
])("an untrusted certificate at %s names NODE_EXTRA_CA_CERTS, and no other remedy", async (_, connect) => {
  const server = createServer(selfSigned("localhost"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  await expect(connect(`127.0.0.1:${server.address().port}`)).rejects.toThrow(/not trusted.*NODE_EXTRA_CA_CERTS[^;]*$/);
});
