import { createClient, type MatrixClient, type MatrixEvent } from "matrix-js-sdk";
import { CryptoEvent, type VerificationRequest } from "matrix-js-sdk/lib/crypto-api/index.js";
import { vi } from "vitest";
import { deferred } from "../../../src/base/async.ts";
import type { User } from "./user.ts";

const START = "m.key.verification.start";

/** Resolves to what `find` gives, once it gives something. */
export function eventually<T>(find: () => T | Promise<T>): Promise<NonNullable<T>> {
  const check = async () => (await find()) || Promise.reject(new Error(`Never true: ${find}`));
  return vi.waitFor(check, { timeout: 30_000 });
}

/** A new device of a user's on matrix-js-sdk, the library under Element Web and Cinny. Call `close` when done. */
export class JsSdkClient {
  client: MatrixClient;
  /** The verification requests that it has received, oldest first. */
  readonly requests: VerificationRequest[] = [];
  #crossing: { ours: ReturnType<typeof deferred>; theirs: ReturnType<typeof deferred> } | undefined;

  static async signIn(user: User, deviceId: string): Promise<JsSdkClient> {
    const { access_token: accessToken } = await user.request("POST", "/login", {
      type: "m.login.password",
      identifier: { type: "m.id.user", user: user.id },
      password: user.password,
      device_id: deviceId,
    });
    const device = new JsSdkClient();
    const fetchFn = (url, init) => device.#fetch(url, init);
    const client = createClient({ baseUrl: user.server.url, userId: user.id, deviceId, accessToken, fetchFn });
    device.client = client;
    await client.initRustCrypto({ useIndexedDB: false });
    client.on(CryptoEvent.VerificationRequestReceived, (request) => device.requests.push(request));
    await client.startClient();
    await eventually(async () => {
      const keys = await user.request("POST", "/keys/query", { device_keys: { [user.id]: [deviceId] } });
      return client.isInitialSyncComplete() && keys.device_keys[user.id][deviceId];
    });
    return device;
  }

  get crypto() {
    return this.client.getCrypto();
  }

  createIdentity(): Promise<void> {
    return this.crypto.bootstrapCrossSigning({ authUploadDeviceSigningKeys: (upload) => upload(null) });
  }

  /** What this client makes of a device, once it knows of it. */
  statusOf(userId: string, deviceId: string) {
    return eventually(() => this.crypto.getDeviceVerificationStatus(userId, deviceId));
  }

  /** Makes the next start of a verification cross with the other side's: each is sent before the other has arrived. */
  crossStarts(): void {
    this.#crossing = { ours: deferred(), theirs: deferred() };
  }

  /** Chooses emoji as soon as both sides are ready, as Cinny does, and resolves once they are shown. */
  async showEmoji(request: VerificationRequest) {
    await eventually(() => request.otherPartySupportsMethod("m.sas.v1"));
    const verifier = await request.startVerification("m.sas.v1");
    const finished = verifier.verify();
    finished.catch(() => {});
    const { sas, confirm } = await eventually(() => verifier.getShowSasCallbacks());
    return { symbols: sas.emoji.map(([symbol]) => symbol), confirm, finished };
  }

  /** The first event of the room that matches, past or future, decrypted. */
  waitFor(roomId: string, matches: (event: MatrixEvent) => unknown): Promise<MatrixEvent> {
    return eventually(() => this.client.getRoom(roomId)?.getLiveTimeline().getEvents().find(matches));
  }

  close(): void {
    this.client.stopClient();
  }

  async #fetch(url, init): Promise<Response> {
    if (this.#crossing && String(url).includes(`/sendToDevice/${START}/`)) {
      this.#crossing.ours.resolve();
      await this.#crossing.theirs.promise;
    }
    const response = await fetch(url, init);
    if (this.#crossing && String(url).includes("/sync?") && (await response.clone().text()).includes(START)) {
      this.#crossing.theirs.resolve();
      await this.#crossing.ours.promise;
    }
    return response;
  }
}
