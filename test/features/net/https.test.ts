import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../../src/base/paths.ts";
import { moduleSource, scratch } from "../../support/bot.ts";
import { selfSigned } from "./certificate.ts";

const POST = `@loader.command({ help: "x" }) async post(mx, event) {
  return utils.request(event.args, { json: ["é"] }).then((response) => response.text(), (error) => error.message);
}`;

async function serve(identity) {
  const seen = [];
  const server = createServer(identity, async (request, response) => {
    seen.push([request.socket.servername, request.url, await text(request)]);
    if (request.url === "/") response.writeHead(307, { location: "/sky" }).end();
    else response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("sunny"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { seen, port: server.address().port };
}

// A process reads its trusted certificates as it starts, so this runs the built program.
test("a module's HTTPS request is answered only by a server with a trusted certificate for its name", async () => {
  const identity = selfSigned("localhost");
  const [trusted, impostor] = [await serve(identity), await serve(selfSigned("localhost"))];
  const cwd = scratch({
    "sky.ts": moduleSource("Sky", POST, { meta: { permissions: ["net:localhost", "net:127.0.0.1"] } }),
    "config.yaml": "network:\n  allowPrivate: [127.0.0.1]\n",
    "trusted.pem": identity.cert,
  });
  const args = [join(packageRoot, "dist", "cli.js"), "try", "--config", "config.yaml", "sky.ts"];
  const env = { NODE_EXTRA_CA_CERTS: join(cwd, "trusted.pem") };
  const running = promisify(execFile)(process.execPath, args, { cwd, env });
  const hosts = [`localhost:${trusted.port}`, `127.0.0.1:${trusted.port}`, `localhost:${impostor.port}`];
  running.child.stdin.end(hosts.map((host) => `.post https://${host}/\n`).join(""));

  const { stdout } = await running;
  expect(stdout).toContain("\nsunny\n");
  expect(stdout).toContain(`${hosts[1]} failed: its TLS certificate is not trusted (ERR_TLS_CERT_ALTNAME_INVALID)`);
  expect(stdout).toContain(`${hosts[2]} failed: its TLS certificate is not trusted`);
  expect(trusted.seen).toEqual(["/", "/sky"].map((path) => ["localhost", path, '["é"]']));
  expect(impostor.seen).toEqual([]);
});
