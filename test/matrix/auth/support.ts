import { pino } from "pino";
import { onTestFinished } from "vitest";
import * as z from "zod";
import { Secrets } from "../../../src/base/secrets.ts";
import { configSchema } from "../../../src/config/schema.ts";
import { openAccount } from "../../../src/matrix/auth/account.ts";
import { openConnections } from "../../../src/matrix/client/transport.ts";
import { json, ME } from "../client/fake-server.ts";
import { newStore } from "../client/listener.ts";

export const expired = json({ errcode: "M_UNKNOWN_TOKEN", soft_logout: true }, 401);
export const issued = (n: number, device_id = "DEVICE") =>
  json({ user_id: ME, device_id, access_token: `access-${n}`, refresh_token: `refresh-${n}` });

/** A data folder in memory, with two tables of keys of which one refers to the other. */
export function folderWith(matrix: object = {}, store = newStore()) {
  const lifetime = new AbortController();
  onTestFinished(() => lifetime.abort());
  store.run("CREATE TABLE IF NOT EXISTS crypto_sample_a (id INTEGER PRIMARY KEY, value)");
  store.run("CREATE TABLE IF NOT EXISTS crypto_sample_b (id INTEGER REFERENCES crypto_sample_a)");
  const connections = openConnections(lifetime.signal);
  const parts = {
    config: configSchema.parse({ matrix }),
    store,
    log: pino({ level: "silent" }),
    secrets: new Secrets(),
  };
  return {
    ...parts,
    connections,
    open: () => openAccount(connections, parts),
    keys: () => store.all("SELECT value FROM crypto_sample_a JOIN crypto_sample_b USING (id) ORDER BY id"),
    addKey(value) {
      store.run("INSERT INTO crypto_sample_a (value) VALUES (?)", value);
      store.run("INSERT INTO crypto_sample_b (id) SELECT max(id) FROM crypto_sample_a");
    },
  };
}

export const whoami = ({ client }) => client.call(z.object({ user_id: z.string() }), "GET", "/whoami");
