import { randomUUID } from "node:crypto";
import { RequestType } from "@matrix-org/matrix-sdk-crypto-wasm";
import { jsonObject } from "../client/answers.ts";
import { type Client, endpoint } from "../client/client.ts";
import type { DeviceLookups } from "./device-lookups.ts";
import { userIds } from "./ids.ts";
import type { CryptoMachine } from "./machine.ts";
import { KEY_REQUEST_TIMEOUT_MS, type ServerRequest, ServerRequests } from "./server-requests.ts";

// How long the homeserver is asked to wait for another server.
const REMOTE_TIMEOUT_MS = 10_000;

/** The kind of one-time key that is wanted, by user id and then device id. */
export type WantedKeys = Record<string, Record<string, string>>;

/** Claims one-time keys to start Olm sessions, without holding the Olm machine's lock while the homeserver answers. */
export class KeyClaims {
  readonly #requests = new ServerRequests();

  constructor(
    private readonly machine: CryptoMachine,
    private readonly client: Client,
    private readonly lookups: DeviceLookups,
  ) {}

  /** Starts sessions with those devices of these users that have none. Use it inside `exclusive`. */
  async forUsers(users: string[]): Promise<ServerRequest[]> {
    const { wanted } = await this.#missing(users);
    return this.#cover(
      users.filter((userId) => userId in wanted),
      wanted,
    );
  }

  /** Starts sessions to replace broken ones, and with devices that have asked for a key. Use it inside `exclusive`. */
  async forRepairs(): Promise<ServerRequest[]> {
    return this.forDevices((await this.#missing([])).wanted);
  }

  /** Starts new sessions with these devices, whether or not they have one. */
  forDevices(wanted: WantedKeys): ServerRequest[] {
    return this.#cover(Object.keys(wanted), wanted);
  }

  #cover(users: string[], wanted: WantedKeys): ServerRequest[] {
    return this.#requests.cover(users, (group) =>
      this.#claim(Object.fromEntries(group.map((userId) => [userId, wanted[userId] ?? {}]))),
    );
  }

  async #claim(asked: WantedKeys): Promise<boolean> {
    const { machine, client } = this;
    const call = { body: { one_time_keys: asked, timeout: REMOTE_TIMEOUT_MS }, timeoutMs: KEY_REQUEST_TIMEOUT_MS };
    const answer = await client.call(jsonObject, "POST", endpoint`/client/v3/keys/claim`, call);
    await machine.exclusive(async () => {
      // The machine notes which devices have no key left, and leaves them alone for a while, only from the answer to
      // its latest request. So a new request is made to carry this answer, unless it wants devices that were not asked.
      const { id, wanted } = await this.#missing(Object.keys(asked));
      const isCovered = Object.entries(wanted).every(([userId, devices]) =>
        Object.keys(devices).every((deviceId) => asked[userId]?.[deviceId] !== undefined),
      );
      const answeredId = (isCovered ? id : undefined) ?? randomUUID();
      await machine.olm.markRequestAsSent(answeredId, RequestType.KeysClaim, JSON.stringify(answer));
      await machine.save();
    });
    return Object.keys(Object(answer.failures)).length === 0;
  }

  // Given a user with no known devices and an outdated list, the machine would wait five seconds for a look-up, which
  // cannot end while the lock is held. Such a user has no device to start a session with, and is left out.
  async #missing(users: string[]): Promise<{ id: string | undefined; wanted: WantedKeys }> {
    const { olm } = this.machine;
    const outdated = users.length > 0 ? await this.lookups.outdated() : new Set();
    const withDevices = [];
    for (const user of userIds(users)) {
      const devices = outdated.has(user.toString()) ? await olm.getUserDevices(user) : undefined;
      if (!devices || devices.keys().length > 0) withDevices.push(user);
      devices?.free();
    }
    const request = await olm.getMissingSessions(withDevices);
    return { id: request?.id, wanted: request ? JSON.parse(request.body).one_time_keys : {} };
  }
}
