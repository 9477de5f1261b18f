import { once } from "node:events";
import { createServer } from "node:http";

const json = (response, status, body, headers = {}) =>
  response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));

/** Each way to fail. `forward` passes the request on, so that some faults strike after it has taken effect. */
export const FAULTS = {
  resetBefore: (response) => response.socket.resetAndDestroy(),
  async resetAfter(response, forward) {
    await forward();
    response.socket?.resetAndDestroy();
  },
  hang: (_response, forward) => forward(),
  throttle: (response) => json(response, 429, { errcode: "M_LIMIT_EXCEEDED" }, { "retry-after": "1" }),
  async badGateway(response, forward) {
    await forward();
    response.writeHead(502, { "content-type": "text/html" }).end("<h1>Bad Gateway</h1>");
  },
  html: (response) => response.writeHead(200, { "content-type": "text/html" }).end("<html>Sign in to the Wi-Fi</html>"),
  async cutOff(response, forward) {
    const { status, body } = await forward();
    response.writeHead(status, { "content-type": "application/json" }).end(body.slice(0, body.length >> 1));
  },
};

/** A loopback proxy for a homeserver. `choose` names the fault for each request, or nothing to let it through. */
export async function startProxy(target, choose) {
  const closing = new AbortController();
  const server = createServer(async (request, response) => {
    try {
      const sent = Buffer.concat(await request.toArray());
      const forward = async () => {
        const { authorization = "", "content-type": type = "application/json" } = request.headers;
        const answer = await fetch(target + request.url, {
          method: request.method,
          headers: { ...(authorization && { authorization }), "content-type": type },
          body: sent.length > 0 ? sent : undefined,
          signal: closing.signal,
        });
        return { status: answer.status, body: await answer.text() };
      };
      const fault = choose(request);
      if (fault) return await FAULTS[fault](response, forward);
      const { status, body } = await forward();
      response.writeHead(status, { "content-type": "application/json" }).end(body);
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      closing.abort();
      server.close();
      server.closeAllConnections();
    },
  };
}
