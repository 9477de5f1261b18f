import { randomUUID } from "node:crypto";
import { RoomMessageRequest, ToDeviceRequest, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { TokenBucket } from "../../../base/bucket.ts";
import { messageOf } from "../../../base/errors.ts";
import type { RoomEvent } from "../../homeserver.ts";
import type { CryptoRequest } from "../machine.ts";
import { LONGEST_MS } from "./flow.ts";
import type { IdentityParts } from "./own-keys.ts";
import type { Opening } from "./verification-events.ts";

const CANCEL = "m.key.verification.cancel";
const REFUSAL = { code: "m.user", reason: "Only this bot's owners can verify it." };

/**
 * Declines the verification requests of users who are not owners, whose clients would otherwise go on waiting. The
 * cancellations are written here, because the Olm machine makes one only after the stranger's keys have been fetched.
 */
export class StrangerRequests {
  // Anyone on any server can send requests, and each answer counts against the bot's rate limit.
  readonly #answers = new TokenBucket(5, 1 / 60);

  constructor(private readonly parts: IdentityParts) {}

  /** Never rejects. */
  async decline(openings: Opening[], inRooms: RoomEvent[]): Promise<void> {
    for (const { sender, content } of openings) {
      const { transaction_id, from_device } = content;
      await this.#answer(sender, () => {
        this.#forget(sender, transaction_id);
        const messages = { [sender]: { [from_device]: { ...REFUSAL, transaction_id } } };
        return new ToDeviceRequest(randomUUID(), CANCEL, randomUUID(), JSON.stringify({ messages }));
      });
    }
    for (const { id, roomId, sender } of inRooms.filter(({ ageMs }) => ageMs < LONGEST_MS)) {
      const content = JSON.stringify({ ...REFUSAL, "m.relates_to": { rel_type: "m.reference", event_id: id } });
      await this.#answer(sender, () => new RoomMessageRequest(randomUUID(), roomId, randomUUID(), CANCEL, content));
    }
  }

  async #answer(sender: string, cancellation: () => CryptoRequest): Promise<void> {
    const { machine, log } = this.parts;
    if (!this.#answers.take()) return;
    try {
      await machine.exclusive(() => machine.send(cancellation()));
      log.info(`A verification request of ${sender} was declined, as only owners can verify the bot`);
    } catch (error) {
      log.debug(`A verification request of ${sender} could not be declined: ${messageOf(error)}`);
    }
  }

  // If the Olm machine knows the device, it has kept the request, and would cancel it a second time when it expires.
  #forget(sender: string, flowId: string): void {
    const { olm } = this.parts.machine;
    (
      olm.getVerificationRequest(new UserId(sender), flowId) ?? olm.getVerification(new UserId(sender), flowId)
    )?.cancel();
  }
}
