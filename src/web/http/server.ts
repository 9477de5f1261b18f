import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { codeOf, messageOf, PlainError } from "../../base/errors.ts";
import type { Accounts } from "../../bot/accounts.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import type { Config } from "../../config/schema.ts";
import { keyOperations } from "../api-keys/operations.ts";
import { playgroundOperations } from "../playground/operations.ts";
import { setupOperations } from "../setup/operations.ts";
import { localAddress } from "./address.ts";
import { CommandTally } from "./tally.ts";

// These bound a slow sender. An answer may take as long as its work does.
const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 120_000, connectionsCheckingInterval: 2000 };
const MOST_CONNECTIONS = 512;

interface HttpServer {
  /** Its address on this machine. */
  url: string;
  close(): Promise<void>;
}

export class PortInUse extends PlainError {}

/** Serves the panel, the API and webhooks. The routes are loaded by the first request. */
export async function startHttp(accounts: Accounts): Promise<HttpServer> {
  const {
    config: { http },
    log,
  } = accounts.top;
  const tallies = new WeakMap<BotSupervisor, CommandTally>();
  const tallyOf = (supervisor: BotSupervisor): CommandTally => {
    const tally = tallies.get(supervisor) ?? new CommandTally();
    tallies.set(supervisor, tally);
    return tally;
  };
  accounts.eachOpened((supervisor) => {
    const isOwner = (userId: string): boolean => supervisor.admin.permits({ role: "owner" }, { via: "api", userId });
    supervisor.admin.add(
      ...keyOperations(supervisor.store, isOwner),
      ...setupOperations(supervisor),
      ...playgroundOperations(supervisor),
    );
    const tally = tallyOf(supervisor);
    supervisor.onReady.push(({ moduleEvents }) => moduleEvents.onCommand.push((command) => tally.add(command)));
  });
  const load = async (): Promise<RequestListener> => {
    const [{ getRequestListener }, { createApp }] = await Promise.all([
      import("@hono/node-server"),
      import("./app.ts"),
    ]);
    // Keep Hono from replacing the global Request and Response, since the rest of the bot uses Node's own.
    return getRequestListener(createApp(accounts, tallyOf).fetch, { overrideGlobalObjects: false });
  };
  let listener: Promise<RequestListener> | undefined;
  const server = createServer(TIMEOUTS, async (request, response) => {
    try {
      listener ??= load();
      await (await listener)(request, response);
    } catch (error) {
      log.error({ err: error }, "A request could not be served");
      listener = undefined;
      response.destroy();
    }
  });
  server.maxConnections = MOST_CONNECTIONS;
  await once(server.listen(http.port, http.host), "listening").catch((error) => {
    throw cannotListen(http, error);
  });
  server.on("error", (error) => log.error({ err: error }, "A connection could not be accepted"));
  return {
    url: localAddress({ ...http, port: (server.address() as AddressInfo).port }),
    async close() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

function cannotListen({ host, port }: Config["http"], error: unknown): PlainError {
  return codeOf(error) === "EADDRINUSE"
    ? new PortInUse(`Port ${port} on ${host} is already in use; set http.port (or KEYMOJI_HTTP_PORT) to another.`)
    : new PlainError(`Keymoji cannot listen on ${host}:${port} (${messageOf(error)}); check http.host and http.port.`);
}
