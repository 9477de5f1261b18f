import { randomUUID } from "node:crypto";
import { ToDeviceRequest, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import * as z from "zod";
import { within } from "../../base/async.ts";
import type { Store } from "../../db/store.ts";
import { jsonObject } from "../client/answers.ts";
import { type Client, endpoint } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import { serverOf } from "../id-parts.ts";
import type { DeviceLookups } from "./device-lookups.ts";
import { idOf } from "./ids.ts";
import type { KeyClaims } from "./key-claims.ts";
import type { CryptoMachine } from "./machine.ts";
import { ENCRYPTED } from "./screen.ts";
import { PATIENCE_MS, waitFully } from "./server-requests.ts";

const ONE_TIME_KEY = "signed_curve25519";
const MOST_ONE_TIME_KEYS = 200;

const noted = z.object({ epoch: z.number().catch(0) });
const byName = <T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> => z.record(z.string(), value);
const claimed = z.object({ one_time_keys: byName(byName(byName(z.object({ fallback: z.boolean().optional() })))) });

/**
 * Detects that the key store is older than it should be, as after restoring a backup, and repairs what that breaks. A
 * count of its changes (the epoch) is kept both in the database and in account data on the homeserver; a higher count
 * on the homeserver means a rollback.
 */
export class Rollback {
  readonly #userId: string;
  readonly #deviceId: string;
  readonly #path: string;

  constructor(
    private readonly machine: CryptoMachine,
    private readonly client: Client,
    private readonly store: Store,
    private readonly lookups: DeviceLookups,
    private readonly claims: KeyClaims,
  ) {
    this.#userId = machine.olm.userId.toString();
    this.#deviceId = machine.olm.deviceId.toString();
    this.#path = endpoint`/client/v3/user/${this.#userId}/account_data/${`dev.keymoji.keys.${this.#deviceId}`}`;
  }

  /** Increments the epoch, after Olm sessions have changed. */
  async advance(): Promise<void> {
    const epoch = this.#epoch + 1;
    await this.#setEpoch(epoch);
    await bestEffort(this.client.call(jsonObject, "PUT", this.#path, { body: { epoch } }));
  }

  /** Checks for a rollback and repairs it. Resolves to whether there was one. */
  async mend(): Promise<boolean> {
    const epoch = (await bestEffort(this.client.call(noted, "GET", this.#path)))?.epoch ?? 0;
    if (epoch <= this.#epoch) return false;
    await bestEffort(this.#withdrawOneTimeKeys());
    const { machine } = this;
    const users = [...(await machine.exclusive(() => machine.olm.trackedUsers()))].map(String);
    const renewals = [...new Set(users.map(serverOf))].map((server) => {
      const renewal = bestEffort(this.#renewSessions(users.filter((userId) => serverOf(userId) === server)));
      // A silent server must not keep the bot from starting, so its users' sessions are renewed in the background.
      return server === serverOf(this.#userId) ? renewal : within(PATIENCE_MS, renewal);
    });
    await Promise.all(renewals);
    await this.#setEpoch(epoch);
    return true;
  }

  get #epoch(): number {
    return this.store.get<{ epoch: number }>("SELECT epoch FROM crypto_device")?.epoch ?? 0;
  }

  async #setEpoch(epoch: number): Promise<void> {
    await this.store.durably(() => this.store.run("UPDATE crypto_device SET epoch = ?", epoch));
  }

  // The homeserver may hold one-time keys that were made after the backup, whose private halves are lost. Claiming them
  // is the only way to remove them.
  async #withdrawOneTimeKeys(): Promise<void> {
    const body = { one_time_keys: { [this.#userId]: { [this.#deviceId]: ONE_TIME_KEY } } };
    for (let count = 0; count < MOST_ONE_TIME_KEYS; count++) {
      const answer = await this.client.call(claimed, "POST", endpoint`/client/v3/keys/claim`, { body });
      const [key] = Object.values(answer.one_time_keys[this.#userId]?.[this.#deviceId] ?? {});
      if (!key || key.fallback) return;
    }
  }

  // Starts new Olm sessions, since other devices cannot decrypt what a rolled-back session sends. A new session also
  // prompts them to share their room keys again.
  async #renewSessions(users: string[]): Promise<void> {
    await waitFully(this.lookups.force(users));
    for (const userId of users) await bestEffort(this.#renewSessionsOf(userId));
  }

  #renewSessionsOf(userId: string): Promise<void> {
    const { machine, claims } = this;
    return machine.exclusive(async () => {
      const devices = (await machine.olm.getUserDevices(new UserId(userId))).devices();
      const others = devices.filter((device) => userId !== this.#userId || idOf(device) !== this.#deviceId);
      if (others.length === 0) return;
      const wanted = Object.fromEntries(others.map((device) => [idOf(device), ONE_TIME_KEY]));
      await machine.whileUnlocked(waitFully(claims.forDevices({ [userId]: wanted })));
      const greetings: [string, unknown][] = [];
      for (const device of others) {
        // A device that had no key left to claim may have no session at all.
        const greeting = await device.encryptToDeviceEvent("m.dummy", {}).catch(() => undefined);
        if (greeting !== undefined) greetings.push([idOf(device), JSON.parse(greeting)]);
      }
      const [id, body] = [randomUUID(), JSON.stringify({ messages: { [userId]: Object.fromEntries(greetings) } })];
      await machine.send(new ToDeviceRequest(id, ENCRYPTED, id, body));
    });
  }
}

// Ignores a homeserver's refusal or error, since rollback repair is not worth keeping the bot from starting.
function bestEffort<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    if (error instanceof RequestFailure && (error.kind === "refused" || error.kind === "server")) return undefined;
    throw error;
  });
}
