import { randomUUID } from "node:crypto";
import {
  Sas,
  UserId,
  VerificationMethod,
  type VerificationRequest,
  VerificationRequestPhase,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import { deferred } from "../../../base/async.ts";
import type { CancelCause, VerificationInfo } from "../../../sdk/operations/devices.ts";
import { RequestFailure } from "../../homeserver.ts";
import type { CryptoMachine, CryptoRequest } from "../machine.ts";
import { cancelCauseOf } from "./cancel-cause.ts";

export const METHODS = [VerificationMethod.SasV1];

// The specification's time limit for a verification. The Olm machine applies it only between some of the steps.
export const LONGEST_MS = 10 * 60_000;
// How long the other device gets to upload its signature of this one, after the Olm machine has run out of time.
const SIGNATURE_WAIT_MS = 10_000;

const CANCEL_CODES = { timeout: "m.timeout", emojiMismatch: "m.mismatched_sas", overlap: "m.user" };

/** One emoji verification. Call `advance` and `decide` inside `exclusive`. */
export class Flow {
  /**
   * `info.id` is Keymoji's own, not the protocol's flow id. The other side chooses that one, and could reuse it so that
   * an old message's buttons confirm a new verification.
   */
  info: VerificationInfo;
  readonly #deadline = Date.now() + LONGEST_MS;
  /** The Olm machine hands out each request only once, so one that fails to send is kept here for a retry. */
  readonly #unsent: CryptoRequest[] = [];
  #changed = deferred();
  #lastSas: Sas | undefined;
  /** Kept to tell why it was cancelled, since the machine forgets a cancelled request at its next sync. */
  readonly #keptRequest: VerificationRequest | undefined;
  /** Set when the verification broke off after an owner's ✅: until when a signature may still turn up. */
  #signatureDueAt: number | undefined;

  constructor(
    private readonly machine: CryptoMachine,
    userId: string,
    readonly flowId: string,
    deviceId: string | undefined,
    /** Given only if this device is unsigned and the other could sign it. Asks the homeserver whether it now is. */
    private readonly isSignedNow?: (() => Promise<boolean>) | undefined,
  ) {
    this.info = { id: randomUUID(), userId, deviceId, state: "waiting", emoji: [] };
    this.#keptRequest = this.#request();
  }

  /** Whether the bot sent the request. */
  get isOwnRequest(): boolean {
    return this.#keptRequest?.weStarted() ?? false;
  }

  get hasEnded(): boolean {
    return this.info.state === "done" || this.info.state === "cancelled";
  }

  /** Resolves once the verification has ended, or is waiting for an owner to compare the emoji. */
  async follow(): Promise<VerificationInfo> {
    while (this.info.state === "waiting" || this.info.state === "confirmed") await this.#changed.promise;
    return this.info;
  }

  /** Takes every step that needs no person. */
  async advance(): Promise<void> {
    if (Date.now() > this.#deadline) return this.cancel("timeout");
    const request = this.#request();
    if (request?.phase() === VerificationRequestPhase.Requested) this.#queue(request.acceptWithMethods(METHODS));
    else if (request?.isReady() && request.weStarted() && !this.#sas()) this.#queue((await request.startSas())?.[1]);
    // This gives nothing unless the other side's start awaits an answer. That can be so in a verification that the bot
    // asked for: when both sides send a start, the one from the smaller user id, or else device id, replaces the other.
    // `weStarted` cannot tell, as it says who sent the request.
    this.#queue(this.#sas()?.accept());
    await this.#send();
    this.#observe();
    await this.#lookForSignature();
  }

  /** Applies an owner's answer to whether the emoji match. Only this makes the Olm machine trust the other side. */
  async decide(matches: boolean): Promise<void> {
    this.#observe();
    if (this.hasEnded) return;
    if (!matches) return this.cancel("emojiMismatch");
    if (this.info.state === "comparing") {
      // The Olm machine allows about a minute, after which it still sends a confirmation but never trusts the other
      // side. That is worth doing only to get this device signed. Otherwise the two sides would disagree on the result.
      if (this.#sas()?.timedOut() && !this.isSignedNow) return this.cancel("timeout");
      this.#queue(...((await this.#sas()?.confirm()) ?? []));
    }
    await this.#send();
    this.#observe();
  }

  async cancel(cause: keyof typeof CANCEL_CODES): Promise<void> {
    this.#unsent.length = 0;
    this.#queue(this.#sas()?.cancelWithCode(CANCEL_CODES[cause]) ?? this.#request()?.cancel());
    this.#update({ state: "cancelled", cause });
    await this.#send();
  }

  #observe(): void {
    if (this.hasEnded) return;
    const [request, sas] = [this.#request(), this.#sas()];
    const deviceId = (sas ?? request)?.otherDeviceId?.toString() ?? this.info.deviceId;
    const emoji = sas?.emoji()?.map(({ symbol, description }) => ({ symbol, name: description }));
    if (sas?.isDone() || (request?.isDone() && this.info.state === "confirmed")) this.#update({ state: "done" });
    else if (
      sas?.isCancelled() ||
      request?.isCancelled() ||
      request?.isPassive() ||
      request?.isDone() ||
      !(sas ?? request)
    )
      this.#brokeOff();
    else if (sas?.haveWeConfirmed()) this.#update({ state: "confirmed" });
    else if (emoji && this.info.state === "waiting") this.#update({ state: "comparing", deviceId, emoji });
    else if (this.info.state === "comparing" && JSON.stringify(emoji) !== JSON.stringify(this.info.emoji))
      this.#update({ state: "cancelled" });
  }

  // A client that has had the bot's confirmation may sign its device whatever the Olm machine makes of the rest.
  #brokeOff(): void {
    if (this.info.state === "confirmed" && this.isSignedNow) {
      const ranOut = this.#cause() === "timeout";
      this.#signatureDueAt ??= Date.now() + (ranOut ? SIGNATURE_WAIT_MS : 0);
    } else this.#update({ state: "cancelled", cause: this.#cause() });
  }

  #cause(): CancelCause | undefined {
    return cancelCauseOf(this.#sas()?.cancelInfo() ?? this.#keptRequest?.cancelInfo);
  }

  async #lookForSignature(): Promise<void> {
    if (this.hasEnded || this.#signatureDueAt === undefined) return;
    if (await this.isSignedNow?.()) this.#update({ state: "done" });
    else if (Date.now() >= this.#signatureDueAt) this.#update({ state: "cancelled", cause: this.#cause() });
  }

  #update(change: Partial<VerificationInfo>): void {
    this.info = { ...this.info, ...change };
    this.#changed.resolve();
    this.#changed = deferred();
  }

  #queue(...requests: (CryptoRequest | undefined)[]): void {
    this.#unsent.push(...requests.filter((request) => request !== undefined));
  }

  async #send(): Promise<void> {
    for (let request = this.#unsent[0]; request; request = this.#unsent[0]) {
      try {
        await this.machine.send(request);
      } catch (error) {
        if (error instanceof RequestFailure && error.kind === "refused") this.#update({ state: "cancelled" });
        throw error;
      }
      this.#unsent.shift();
    }
    await this.machine.flush();
  }

  #request(): VerificationRequest | undefined {
    return this.machine.olm.getVerificationRequest(new UserId(this.info.userId), this.flowId);
  }

  // The machine forgets a finished verification at its next sync, so the last one seen is kept to tell how it ended.
  #sas(): Sas | undefined {
    const current = this.machine.olm.getVerification(new UserId(this.info.userId), this.flowId);
    if (current instanceof Sas) this.#lastSas = current;
    return this.#lastSas;
  }
}
