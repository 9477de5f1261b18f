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

/** The device's Olm machine, with its store and its way to the homeserver. Use it only inside `exclusive`. */
export class CryptoMachine {
  readonly #locks = new Locks();

  constructor(
    readonly olm: OlmMachine,
    private readonly client: Client,
    private readonly storage: { save(): Promise<void> },
    /** Prepares a room event that the Olm machine wants to send, by encrypting it if the room is encrypted. */
    private readonly forRoom: (write: Write) => Promise<Write> = async (write) => write,
  ) {}

  /** Runs `work` after all earlier work. It must not call `exclusive` itself. */
  exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#locks.during("machine", work);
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
    await this.save();
    return answer;
  }

  /** Sends every request that the machine has waiting. One that fails does not keep back the others. */
  flush(): Promise<void> {
    return this.#sendWaiting(() => true);
  }

  /** Brings the device lists of the tracked users up to date. */
  queryDevices(): Promise<void> {
    return this.#sendWaiting((request) => request instanceof KeysQueryRequest);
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
