import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";

/** A server on loopback. `routes` maps a path to a function of the response and the request, whose `body` is read. */
export async function startWebServer(routes) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const seen = { method, url, headers, body: await buffer(request), closed: once(response, "close") };
    requests.push(seen);
    const route = routes[url.split("?")[0]];
    if (route) route(response, seen);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const host = `127.0.0.1:${server.address().port}`;
  return { host, url: `http://${host}`, requests, to: (path) => requests.filter(({ url }) => url === path) };
}

/** Commands that answer with the JSON of what each body returns, or with the error that it throws. */
export function commandsOf(bodies) {
  const command = ([name, body]) => `@loader.command({ help: "h" }) async ${name}(mx, event) {
    try { return JSON.stringify(await (async () => { ${body} })()); }
    catch (error) { return JSON.stringify(error.name + ": " + error.message); }
  }`;
  return Object.entries(bodies).map(command).join("\n");
}

/** Runs one of those commands, however long the network takes. */
export async function resultOf(chat, name) {
  const before = chat.last()?.id;
  await chat.say(`.${name}`);
  await expect.poll(() => chat.last()?.id).not.toBe(before);
  return JSON.parse(chat.last().body);
}
