import { randomUUID } from "node:crypto";
import {
  DeviceLists,
  type ProcessedToDeviceEvent,
  ProcessedToDeviceEventType,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import * as z from "zod";
import { messageOf } from "../../base/errors.ts";
import type { AccountOptions } from "../auth/account.ts";
import type { OutageBackoff } from "../client/backoff.ts";
import { type Client, endpoint } from "../client/client.ts";
import type { Cipher } from "../client/room-requests.ts";
import type { KeyNews, SyncCrypto } from "../client/sync.ts";
import type { EncryptionNews } from "../encryption-news.ts";
import type { Batch, BatchSink, RoomEvent, Write } from "../homeserver.ts";
import type { Rooms } from "../rooms.ts";
import { DeviceChanges } from "./device-changes.ts";
import { DeviceLookups } from "./device-lookups.ts";
import { Encryptor } from "./encryptor.ts";
import { Identity } from "./identity/index.ts";
import { userIds } from "./ids.ts";
import { KeyClaims } from "./key-claims.ts";
import type { KeyStore } from "./key-store.ts";
import { CryptoMachine } from "./machine.ts";
import { Reader } from "./reader.ts";
import { Rollback } from "./rollback.ts";
import { ENCRYPTED, isVerification } from "./screen.ts";
import { waitBriefly, waitFully } from "./server-requests.ts";

interface EncryptionParts extends AccountOptions {
  keys: KeyStore;
  client: Client;
  rooms: Rooms;
  backoff: OutageBackoff;
  tell(news: EncryptionNews): void;
}

const RETRY_MS = 5000;

const roomKey = z.object({
  type: z.enum(["m.room_key", "m.forwarded_room_key"]),
  content: z.object({ session_id: z.string() }),
});

const withheldKey = z.object({
  type: z.literal("m.room_key.withheld"),
  content: z.object({ session_id: z.string().max(255) }),
});

/** End-to-end encryption for one device, from its first sync on. */
export class Encryption implements Cipher, SyncCrypto {
  readonly identity: Identity;
  readonly #parts: EncryptionParts;
  readonly #machine: CryptoMachine;
  readonly #lookups: DeviceLookups;
  readonly #claims: KeyClaims;
  readonly #encryptor: Encryptor;
  readonly #reader: Reader;
  readonly #rollback: Rollback;
  readonly #deviceChanges = new DeviceChanges();
  #keyCounts: string | undefined;
  #hasRequests = false;
  #hasAdvanced = false;
  #isTending = false;
  #retryAt = 0;

  private constructor(parts: EncryptionParts) {
    const { keys, client, rooms, config, store, log, secrets, tell } = parts;
    const machine = new CryptoMachine(keys.olm, client, keys, async (write) =>
      rooms.encryption(write.roomId) === undefined ? write : this.#encryptor.encrypt(write, waitFully),
    );
    const lookups = new DeviceLookups(machine, client);
    const claims = new KeyClaims(machine, client, lookups);
    this.#parts = parts;
    this.#machine = machine;
    this.#lookups = lookups;
    this.#claims = claims;
    const onKeyShared = (): void => {
      this.#hasAdvanced = true;
    };
    this.#encryptor = new Encryptor({ machine, lookups, claims, client, rooms, onKeyShared });
    const userId = keys.olm.userId.toString();
    const wakeSync = (): void => this.#wakeSync();
    this.#reader = new Reader({
      ...{ machine, lookups, store, log, userId, wakeSync, tell },
      isSigned: () => this.identity.isSigned(),
      prefix: config.prefix,
      owners: config.owners,
      bridges: config.matrix.bridges,
      oldestMs: config.limits.eventAge,
    });
    this.#rollback = new Rollback(machine, client, store, lookups, claims);
    this.identity = new Identity({ machine, lookups, client, config, store, log, secrets, tell });
  }

  /** Resolves once the homeserver has the device's keys, so that others can encrypt for it. */
  static async start(parts: EncryptionParts): Promise<Encryption> {
    const { keys, backoff, log } = parts;
    const encryption = new Encryption(parts);
    keys.olm.roomKeyRequestsEnabled = true;
    // Look up all devices again: changes to them are missed when a sync token is lost, and while encryption is turned
    // off.
    await keys.olm.markAllTrackedUsersAsDirty();
    if (await backoff.retry(() => encryption.#rollback.mend())) {
      log.warn("The encryption keys come from a backup, so the sessions with other devices were started anew");
    }
    await backoff.retry(() => encryption.#machine.publishKeys());
    return encryption;
  }

  encrypt(write: Write): Promise<Write> {
    return this.#machine.exclusive(() => this.#encryptor.encrypt(write, waitBriefly));
  }

  decrypt(event: RoomEvent): Promise<RoomEvent | undefined> {
    return this.#reader.readOne(event);
  }

  async deliver(news: KeyNews, batch: Batch, sink: BatchSink): Promise<void> {
    for (const update of batch.rooms) this.#encryptor.observe(update);
    for (const roomId of [...news.gappyRooms, ...batch.left]) this.#encryptor.forget(roomId);
    const changed = this.#deviceChanges.take(news, batch, performance.now());
    const toDevice = await this.#receive({ ...news, changed });
    const reading = await this.#parts.backoff.retry(() => this.#reader.read(batch));
    await this.#machine.save();
    await sink(reading.batch, reading.alongside);
    this.#reader.reportOverdueKeys();
    this.#hasRequests ||= reading.missesKeys;
    void this.#tend();
    const inTheClear = batch.rooms.flatMap(({ events, verification = [] }) => [
      ...verification,
      ...events.filter(isVerification),
    ]);
    void this.identity.afterSync(toDevice, [...inTheClear, ...reading.decrypted.filter(isVerification)]);
  }

  async #receive({ toDevice, changed, left, oneTimeKeys, fallbackKeys, isInitial }: KeyNews): Promise<unknown[]> {
    const keyCounts = JSON.stringify([oneTimeKeys, fallbackKeys]);
    // Most syncs have nothing for the Olm machine. They are skipped, because it rewrites its whole stored account on
    // every call.
    if (toDevice.length + changed.length === 0 && keyCounts === this.#keyCounts && !isInitial) return [];
    const { olm } = this.#machine;
    const processed = await this.#machine.exclusive(async () => {
      if (isInitial) {
        await olm.markAllTrackedUsersAsDirty();
        this.#lookups.allChanged();
      }
      this.#lookups.changed(changed);
      const lists = new DeviceLists(userIds(changed), userIds(left));
      const counts = new Map(Object.entries(oneTimeKeys));
      return olm.receiveSyncChanges(JSON.stringify(toDevice), lists, counts, fallbackKeys && new Set(fallbackKeys));
    });
    this.#keyCounts = keyCounts;
    this.#hasRequests = true;
    this.#hasAdvanced ||= toDevice.some((event) => event.type === ENCRYPTED);
    for (const sessionId of processed.flatMap(sessionOfKey)) this.#reader.retry(sessionId);
    for (const event of toDevice) {
      const withheld = withheldKey.safeParse(event).data;
      if (withheld) this.#reader.retry(withheld.content.session_id);
    }
    return processed;
  }

  // Sends the Olm machine's pending requests in the background, so that the sync need not wait. After a failure, a
  // later sync tries again.
  async #tend(): Promise<void> {
    if (this.#isTending || Date.now() < this.#retryAt) return;
    this.#isTending = true;
    const machine = this.#machine;
    try {
      // A look-up that fails in the background sets `#retryAt` while this loop is running.
      while ((this.#hasAdvanced || this.#hasRequests) && Date.now() >= this.#retryAt) {
        const hasAdvanced = this.#hasAdvanced;
        this.#hasAdvanced = this.#hasRequests = false;
        if (hasAdvanced) await this.#rollback.advance();
        await machine.exclusive(async () => {
          // These may take as long as the slowest server, so they are not waited for.
          const lookups = this.#lookups.refresh([...(await this.#lookups.outdated())]);
          for (const { done } of lookups) done.catch((error: unknown) => this.#putOff(error));
          for (const { done } of await this.#claims.forRepairs()) void this.#flushAfter(done);
          await machine.flush();
        });
      }
    } catch (error) {
      this.#hasAdvanced = true;
      this.#putOff(error);
    } finally {
      this.#isTending = false;
    }
  }

  // A repaired session leaves the Olm machine with a message to send over it.
  async #flushAfter(claim: Promise<unknown>): Promise<void> {
    try {
      await claim;
      await this.#machine.exclusive(() => this.#machine.flush());
    } catch (error) {
      this.#putOff(error);
    }
  }

  #putOff(error: unknown): void {
    this.#hasRequests = true;
    this.#retryAt = Date.now() + RETRY_MS;
    this.#parts.log.debug(`A request about encryption keys failed, and will be repeated: ${messageOf(error)}`);
  }

  // Sends this device an empty message, which ends the long poll. If that fails, the poll still ends in half a minute.
  #wakeSync(): void {
    const { olm } = this.#machine;
    const body = { messages: { [olm.userId.toString()]: { [olm.deviceId.toString()]: {} } } };
    const path = endpoint`/client/v3/sendToDevice/dev.keymoji.wake/${randomUUID()}`;
    this.#parts.client.call(z.unknown(), "PUT", path, { body }).catch(() => {});
  }
}

function sessionOfKey({ type, rawEvent }: ProcessedToDeviceEvent): string[] {
  const key = type === ProcessedToDeviceEventType.Decrypted ? roomKey.safeParse(JSON.parse(rawEvent)).data : undefined;
  return key ? [key.content.session_id] : [];
}
