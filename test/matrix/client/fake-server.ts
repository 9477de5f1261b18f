import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const ME = "@bot:test";
export const ROOM = "!room:test";

export type Reply = (response: ServerResponse) => void;

export const raw =
  (status: number, body: string, headers = {}): Reply =>
  (response) =>
    response.writeHead(status, headers).end(body);
export const json = (body: unknown, status = 200, headers = {}) => raw(status, JSON.stringify(body), headers);
export const failure = (status: number, errcode: string) => json({ errcode, error: "No" }, status);
export const hang: Reply = () => {};
export const reset: Reply = (response) => response.socket?.resetAndDestroy();
export const cutOff: Reply = (response) =>
  response.writeHead(200, { "content-length": 100 }).write('{"event_id', () => response.destroy());

export const event = (id: string, more = {}) => ({
  event_id: id,
  type: "m.room.message",
  sender: "@alice:test",
  origin_server_ts: 1,
  content: { body: id },
  ...more,
});
export const synced = (token: string, timeline: object = {}, state: object[] = []) =>
  json({ next_batch: token, rooms: { join: { [ROOM]: { timeline, state: { events: state } } } } });

/** A scripted homeserver on loopback. Each endpoint, named by a segment of its path, gives its replies in order. */
export async function fakeServer(script: Record<string, Reply[]> = {}) {
  const standing: Record<string, Reply> = {
    login: json({ user_id: ME, device_id: "DEVICE", access_token: "token-from-login" }),
    whoami: json({ user_id: ME, device_id: "OTHER" }),
    filter: json({ filter_id: "7" }),
    sync: hang,
  };
  const requests: { name?: string; path: string; query: Record<string, string>; body: string; auth?: string }[] = [];
  const server = createServer(async (request, response) => {
    const { pathname: path, searchParams } = new URL(request.url ?? "", "http://fake");
    const name = path.split("/").find((segment) => segment in script || segment in standing) ?? "";
    const body = await text(request).catch(() => "");
    requests.push({ name, path, query: Object.fromEntries(searchParams), body, auth: request.headers.authorization });
    (script[name]?.shift() ?? standing[name] ?? failure(404, "M_UNRECOGNIZED"))(response);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(close);
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    account: { homeserver: url, userId: ME, password: "correct horse" },
    requests,
    asked: (name: string) => requests.filter((request) => request.name === name),
    close,
  };
}
