import {
  KeysBackupRequest,
  KeysClaimRequest,
  KeysQueryRequest,
  KeysUploadRequest,
  type OlmMachine,
  RoomMessageRequest,
  SignatureUploadRequest,
  type ToDeviceRequest,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import { Locks } from "../../base/async.ts";
import { jsonObject } from "../client/answers.ts";
import { type Client, endpoint } from "../client/client.ts";
import type { Content, Write } from "../homeserver.ts";
import { uploadKeys } from "./key-upload.ts";

export type CryptoRequest =
  | KeysUploadRequest
  | KeysQueryRequest
  | KeysClaimRequest
  | ToDeviceRequest
  | SignatureUploadRequest
  | RoomMessageRequest
  | KeysBackupRequest;

/**
 * The device's Olm machine, with its store and its way to the homeserver. Use it only inside `exclusive`. Every sync and
 * every encrypted write needs that lock, so it is never held across a request that another server must answer: those go
 * through `DeviceLookups` and `KeyClaims`.
 */
export class CryptoMachine {
  /** Called with the users whose devices `send` has just fetched. */
  readonly onDevicesQueried: ((userIds: string[]) => void)[] = [];
  readonly #locks = new Locks();
  #unlock = (): void => {};

  constructor(
    readonly olm: OlmMachine,
    private readonly client: Client,
    private readonly storage: { save(): Promise<void> },
    /** Prepares a room event that the Olm machine wants to send, by encrypting it if the room is encrypted. */
    private readonly forRoom: (write: Write) => Promise<Write> = async (write) => write,
  ) {}

  /** Runs `work` after all earlier work. It must not call `exclusive` itself. */
  async exclusive<T>(work: () => Promise<T>): Promise<T> {
    this.#unlock = await this.#locks.acquire("machine");
    try {
      return await work();
    } finally {
      this.#unlock();
    }
  }

  /** Inside `exclusive`, lets other work use the machine until `waiting` has settled. One call at a time. */
  async whileUnlocked<T>(waiting: Promise<T>): Promise<T> {
    this.#unlock();
    try {
      return await waiting;
    } finally {
      this.#unlock = await this.#locks.acquire("machine");
    }
  }

  /** Resolves when all that the machine has changed is in the database. */
  save(): Promise<void> {
    return this.storage.save();
  }

  /** One attempt at a request, made once the state that it depends on is saved. Fails with a `RequestFailure`. */
  async send(request: CryptoRequest): Promise<Content> {
    await this.save();
    const answer = await this.#perform(request);
    if (request.id !== undefined) await this.olm.markRequestAsSent(request.id, request.type, JSON.stringify(answer));
    if (request instanceof KeysQueryRequest)
      for (const listener of this.onDevicesQueried) listener(Object.keys(Object(answer.device_keys)));
    await this.save();
    return answer;
  }

  /** Sends the requests that the machine has waiting, but for look-ups. One that fails does not keep back the others. */
  flush(): Promise<void> {
    return this.#sendWaiting((request) => !(request instanceof KeysQueryRequest));
  }

  publishKeys(): Promise<void> {
    return this.#sendWaiting((request) => request instanceof KeysUploadRequest);
  }

  async #sendWaiting(isWanted: (request: CryptoRequest) => boolean): Promise<void> {
    const failures: unknown[] = [];
    for (const request of (await this.olm.outgoingRequests()).filter(isWanted)) {
      await this.send(request).catch((error: unknown) => failures.push(error));
    }
    if (failures.length > 0) throw failures[0];
  }

  async #perform(request: CryptoRequest): Promise<Content> {
    const body = JSON.parse(request.body) as Content;
    const call = (method: string, path: string, query?: Record<string, string>): Promise<Content> =>
      this.client.call(jsonObject, method, path, { body, query });
    if (request instanceof KeysUploadRequest) return uploadKeys(this.client, body);
    if (request instanceof KeysQueryRequest) return call("POST", endpoint`/client/v3/keys/query`);
    if (request instanceof KeysClaimRequest) return call("POST", endpoint`/client/v3/keys/claim`);
    if (request instanceof SignatureUploadRequest) return call("POST", endpoint`/client/v3/keys/signatures/upload`);
    if (request instanceof KeysBackupRequest) {
      return call("PUT", endpoint`/client/v3/room_keys/keys`, { version: request.version });
    }
    if (request instanceof RoomMessageRequest) {
      const { room_id: roomId, txn_id: txnId } = request;
      const { type, content } = await this.forRoom({ txnId, roomId, type: request.event_type, content: body });
      const path = endpoint`/client/v3/rooms/${roomId}/send/${type}/${txnId}`;
      return this.client.call(jsonObject, "PUT", path, { body: content });
    }
    return call("PUT", endpoint`/client/v3/sendToDevice/${request.event_type}/${request.txn_id}`);
  }
}
