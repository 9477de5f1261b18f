import { once } from "node:events";
import { createServer } from "node:http";
import * as sdk from "@matrix-org/matrix-sdk-crypto-wasm";
import { deferred } from "../../../src/base/async.ts";

export const REMOTE_USER = "@carol:silent.invalid";

async function remoteKeys() {
  await sdk.initAsync();
  const olm = await sdk.OlmMachine.initialize(new sdk.UserId(REMOTE_USER), new sdk.DeviceId("REMOTE"));
  const upload = (await olm.outgoingRequests()).find((request) => request instanceof sdk.KeysUploadRequest);
  const { device_keys, one_time_keys } = JSON.parse(upload.body);
  return {
    query: { device_keys: { [REMOTE_USER]: { REMOTE: device_keys } } },
    claim: {
      one_time_keys: { [REMOTE_USER]: { REMOTE: Object.fromEntries(Object.entries(one_time_keys).slice(0, 1)) } },
    },
  };
}

/**
 * A loopback proxy for a homeserver that plays another server too: it lists `REMOTE_USER` as a member of `rooms`, answers
 * for her keys, and can hold key requests as a homeserver does while it waits for a server that is silent.
 */
export async function startSilentServer(target: string) {
  const keys = await remoteKeys();
  const closing = new AbortController();
  const [held, released] = [deferred(), deferred()];
  let holding: { path: string; userId: string } | undefined;
  const rooms = new Set<string>();
  const sentToRemote: string[] = [];

  async function answer({ method, url, headers }, body: string) {
    if (holding && url.endsWith(holding.path) && body.includes(holding.userId)) {
      held.resolve();
      await released.promise;
    }
    if (body.includes(REMOTE_USER)) {
      if (url.includes("/sendToDevice/")) sentToRemote.push(url.split("/").at(-2));
      else return { status: 200, json: keys[url.split("/").at(-1)] };
    }
    const request = { method, headers: { authorization: headers.authorization ?? "" }, signal: closing.signal };
    const response = await fetch(target + url, { ...request, body: body || undefined });
    const json = await response.json();
    if ([...rooms].some((roomId) => url.includes(`/rooms/${encodeURIComponent(roomId)}/members`)))
      json.chunk.push({ state_key: REMOTE_USER, content: { membership: "join" } });
    return { status: response.status, json };
  }

  const server = createServer(async (request, response) => {
    try {
      const { status, json } = await answer(request, Buffer.concat(await request.toArray()).toString());
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(json));
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    rooms,
    /** The types of the to-device events for `REMOTE_USER`. */
    sentToRemote,
    /** Holds the requests to `path` that name the user, until `release`. Resolves when the first has come. */
    hold(path: string, userId: string) {
      holding = { path, userId };
      return held.promise;
    },
    release: () => released.resolve(),
    close() {
      closing.abort();
      server.close();
      server.closeAllConnections();
    },
  };
}
