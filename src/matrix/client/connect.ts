import { deferred, within } from "../../base/async.ts";
import { type Account, type AccountOptions, openAccount } from "../auth/account.ts";
import { claimDevice } from "../crypto/device.ts";
import type { Encryption } from "../crypto/encryption.ts";
import type { EncryptionNews } from "../encryption-news.ts";
import { type Homeserver, RequestFailure } from "../homeserver.ts";
import type { Rooms } from "../rooms.ts";
import { isRevoked } from "./answers.ts";
import { OutageBackoff } from "./backoff.ts";
import { download } from "./download.ts";
import { retryDownload } from "./download-retries.ts";
import { accountProfile } from "./profile.ts";
import { RoomRequests } from "./room-requests.ts";
import { StateRequests } from "./state-requests.ts";
import { SyncLoop } from "./sync.ts";
import { openConnections } from "./transport.ts";

interface ConnectOptions extends AccountOptions {
  rooms: Rooms;
  /** Ends the sign-in, and later every request: those under way fail as `unavailable`. */
  signal: AbortSignal;
}

const START_WAIT_MS = 5000;

/** Connects to the configured account's homeserver. Uses the network only when the data folder has no live session. */
export async function connect(options: ConnectOptions): Promise<Homeserver> {
  const { config, store, rooms, log, signal } = options;
  const connections = openConnections(signal);
  let account = await openAccount(connections, options).catch((error: unknown) => {
    throw signal.aborted ? signal.reason : error;
  });
  const { userId } = account;
  let encryption: Encryption | undefined;
  // Encryption needs the homeserver, so it starts only when `listen` is called.
  const started = deferred<true>();
  const cipher = async (): Promise<Encryption | undefined> => {
    if (encryption || !config.matrix.encryption || (await within(START_WAIT_MS, started.promise))) return encryption;
    throw new RequestFailure("unavailable", "encryption has yet to start");
  };
  const requests = (): RoomRequests => new RoomRequests(account.client, userId, rooms, cipher);
  const state = (): StateRequests => new StateRequests(account.client.signedInAs(userId));
  const onEncryptionNews: ((news: EncryptionNews) => void)[] = [];
  const tell = (news: EncryptionNews): void => {
    for (const listener of onEncryptionNews) listener(news);
  };
  const startEncryption = async (backoff: OutageBackoff): Promise<Encryption | undefined> => {
    const onReplaced = (fresh: Account): void => {
      account = fresh;
    };
    const keys = await claimDevice(account, { store, log, backoff, onReplaced });
    if (!keys) return undefined;
    const { Encryption } = await import("../crypto/encryption.ts");
    return Encryption.start({ ...options, keys, client: account.client, backoff, tell });
  };
  return {
    userId,
    onEncryptionNews,
    profile: accountProfile(() => account.client, userId),
    get identity() {
      return encryption?.identity;
    },
    send: (write) => requests().send(write),
    upload: (roomId, file) => requests().upload(roomId, file),
    download: (source, maxBytes) =>
      retryDownload((deadline) => download(connections, account.client, source, maxBytes, deadline), { log, signal }),
    getEvent: (roomId, eventId) => requests().getEvent(roomId, eventId),
    history: (...query) => requests().history(...query),
    positionOf: (roomId, eventId) => requests().positionOf(roomId, eventId),
    getState: (roomId, type, stateKey) => state().getState(roomId, type, stateKey),
    getAllState: (roomId) => state().getAllState(roomId),
    setState: (roomId, type, stateKey, content) => state().setState(roomId, type, stateKey, content),
    joinedMembers: (roomId) => state().joinedMembers(roomId),
    profileOf: (user) => state().profileOf(user),
    canEncryptTo: async (user) => (await cipher()) !== undefined && state().hasDevices(user),
    setTyping: (roomId, isTyping) => state().setTyping(roomId, isTyping),
    openRoom: (room) => state().openRoom(room),
    inviteUser: (roomId, user) => state().inviteUser(roomId, user),
    directRoomsWith: (user) => state().directRoomsWith(user),
    listAsDirect: (user, roomId) => state().listAsDirect(user, roomId),
    join: (room, via) => state().join(room, via),
    resolveAlias: (alias) => state().resolveAlias(alias),
    leave: (roomId) => state().leave(roomId),
    async listen(sink, stop) {
      const until = AbortSignal.any([stop, signal]);
      const backoff = new OutageBackoff(account.client.homeserverUrl, log, until);
      try {
        if (config.matrix.encryption) encryption = await startEncryption(backoff);
        started.resolve(true);
        const parts = { client: account.client, userId, store, rooms, log, limits: config.limits, backoff };
        await new SyncLoop({ ...parts, crypto: encryption, signal: until }).run(sink);
      } catch (error) {
        if (until.aborted) return;
        throw isRevoked(error) ? await account.revoked(error) : error;
      }
    },
  };
}
