import { once } from "node:events";
import { createServer, request as send } from "node:http";
import { connect } from "node:net";
import { onTestFinished } from "vitest";

/**
 * A forward proxy on loopback. Whatever host it is asked for, it connects to 127.0.0.1 on the port that was asked for.
 * `refusals` are statuses for the next requests, of which 0 is silence.
 */
export async function startProxy() {
  const asked: string[] = [];
  const logins = new Set<string | undefined>();
  const refusals: number[] = [];
  const tunnels = [];
  const note = (request) => {
    asked.push(`${request.method} ${request.url}`);
    logins.add(request.headers["proxy-authorization"]);
    return refusals.shift();
  };
  const server = createServer((request, response) => {
    const refusal = note(request);
    if (refusal !== undefined) return refusal && response.writeHead(refusal).end();
    const { port, pathname, search } = new URL(request.url);
    const { "proxy-authorization": _, ...headers } = request.headers;
    const options = { host: "127.0.0.1", port, path: pathname + search, method: request.method, headers };
    const onward = send(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
    request.pipe(onward.on("error", () => response.destroy()));
  });
  server.on("connect", (request, socket) => {
    tunnels.push(socket);
    socket.on("error", () => {});
    const refusal = note(request);
    if (refusal !== undefined) return refusal && socket.end(`HTTP/1.1 ${refusal} No\r\n\r\n`);
    const onward = connect(Number(request.url.split(":").at(-1)), "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(onward).pipe(socket);
    });
    onward.on("error", () => socket.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    for (const socket of tunnels) socket.destroy();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, asked, logins, refusals };
}
