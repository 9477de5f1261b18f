import { once } from "node:events";
import type { Server } from "node:http";
import { createAdaptorServer } from "@hono/node-server";
import { Hono } from "hono";
import { keyOperations } from "../keys/operations.ts";
import { playgroundOperations } from "../playground/operations.ts";
import type { Station } from "../service/station.ts";
import { setupOperations } from "../setup/operations.ts";
import { webhookApp } from "../webhooks/http.ts";

/** Serves the panel, the API and webhooks. Resolves to the function that closes the server. */
export async function startHttp(station: Station, _options: { awaitsSetup: boolean }): Promise<() => Promise<void>> {
  station.admin.add(...keyOperations(station), ...setupOperations(station), ...playgroundOperations(station));
  const app = new Hono().route("/", webhookApp(station));
  const server = createAdaptorServer({ fetch: app.fetch }) as Server;
  await once(server.listen(station.config.http.port, station.config.http.host), "listening");
  return async () => {
    server.close();
    server.closeAllConnections();
  };
}
