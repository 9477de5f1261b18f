import { EventEmitter, once } from "node:events";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { Secrets } from "../../../src/base/secrets.ts";
import { configSchema } from "../../../src/config/schema.ts";
import { openMemoryStore } from "../../../src/db/open.ts";
import { connect } from "../../../src/matrix/client/connect.ts";
import type { Batch } from "../../../src/matrix/homeserver.ts";
import { Rooms } from "../../../src/matrix/rooms.ts";

export const newStore = () => openMemoryStore(pino({ level: "silent" }));

/** Connects as the bot does, with a sink that keeps rooms up to date and records each batch. */
export async function connectTo(matrix: object, store = newStore(), settings = {}) {
  const warnings: string[] = [];
  const log = pino({ level: "warn" }, { write: (line) => warnings.push(JSON.parse(line).msg) });
  const [rooms, secrets, changes] = [new Rooms(store), new Secrets(), new EventEmitter()];
  const lifetime = new AbortController();
  onTestFinished(() => lifetime.abort());
  const config = configSchema.parse({ ...settings, matrix });
  const homeserver = await connect({ config, store, rooms, log, secrets, signal: lifetime.signal });

  const batches: Batch[] = [];
  let listening: Promise<void> | undefined;
  const sink = async (batch: Batch, alongside?: () => void) => {
    store.transaction(() => {
      for (const update of batch.rooms) rooms.update(update);
      for (const roomId of batch.left) rooms.leave(roomId);
      alongside?.();
    });
    batches.push(batch);
    changes.emit("batch");
  };
  const listen = () => (listening ??= homeserver.listen(sink, lifetime.signal));
  const events = () => batches.flatMap((batch) => batch.rooms).flatMap((room) => room.events);
  return {
    homeserver,
    store,
    rooms,
    secrets,
    warnings,
    batches,
    events,
    listen,
    bodies: () => events().flatMap(({ content }) => content.body ?? []),
    /** Listens until `find` returns something. */
    async until<T>(find: () => T) {
      const ended = listen().then(() => Promise.reject(new Error("The sync has ended.")));
      ended.catch(() => {});
      while (!find()) await Promise.race([once(changes, "batch"), ended]);
      return find() as NonNullable<T>;
    },
    async stop() {
      lifetime.abort();
      await listening;
    },
  };
}
