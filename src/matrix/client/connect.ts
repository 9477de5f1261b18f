import { type AccountOptions, openAccount } from "../auth/account.ts";
import type { Homeserver } from "../homeserver.ts";
import type { Rooms } from "../rooms.ts";
import { isRevoked } from "./answers.ts";
import { RoomRequests } from "./room-requests.ts";
import { SyncLoop } from "./sync.ts";
import { openConnections } from "./transport.ts";

interface ConnectOptions extends AccountOptions {
  rooms: Rooms;
  /** Ends the sign-in, and later every request: those under way fail as `unavailable`. */
  signal: AbortSignal;
}

/** The configured account's homeserver. Uses the network only when the data folder holds no session to go on with. */
export async function connect(options: ConnectOptions): Promise<Homeserver> {
  const { config, store, rooms, log, signal } = options;
  const account = await openAccount(openConnections(signal), options).catch((error: unknown) => {
    throw signal.aborted ? signal.reason : error;
  });
  const { userId, client } = account;
  const requests = new RoomRequests(client, userId, rooms);
  return {
    userId,
    send: (write) => requests.send(write),
    upload: (roomId, file) => requests.upload(roomId, file),
    getEvent: (roomId, eventId) => requests.getEvent(roomId, eventId),
    join: (roomId, via) => requests.join(roomId, via),
    async listen(sink, stop) {
      const until = AbortSignal.any([stop, signal]);
      try {
        await new SyncLoop({ client, userId, store, rooms, log, limits: config.limits, signal: until }).run(sink);
      } catch (error) {
        if (until.aborted) return;
        throw isRevoked(error) ? await account.revoked() : error;
      }
    },
  };
}
