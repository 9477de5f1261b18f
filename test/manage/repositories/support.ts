import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { configSchema } from "../../../src/config/schema.ts";
import { writeIndex } from "../../../src/manage/repositories/indexer.ts";
import { scratch, writeFiles } from "../../support/bot.ts";

/** A loopback server, which is closed when the test ends. */
export async function serve(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = () => new Promise((done) => server.close(done).closeAllConnections());
  onTestFinished(close);
  return { host: `127.0.0.1:${server.address().port}`, close };
}

/** An indexed folder, served under /mods/ to the requests that `admits` lets in. */
export async function startRepository(files, admits = () => true) {
  const folder = scratch();
  const publish = (more) => {
    writeFiles(folder, more);
    return writeIndex(folder, configSchema.parse({}));
  };
  await publish(files);
  const { host, close } = await serve(async (request, response) => {
    const name = decodeURIComponent(request.url.split("?")[0].replace("/mods/", ""));
    const bytes = await readFile(join(folder, name)).catch(() => undefined);
    if (!admits(request)) response.writeHead(401).end();
    else response.writeHead(bytes ? 200 : 404).end(bytes);
  });
  return { url: `http://${host}/mods/`, host, folder, publish, close };
}
