import { type Device, DeviceLists, RoomId, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { Locks } from "../../../base/async.ts";
import { messageOf, PlainError } from "../../../base/errors.ts";
import type { OpenedVerification, VerificationInfo } from "../../../sdk/operations/devices.ts";
import type { RoomEvent } from "../../homeserver.ts";
import { isBotAccount, isPersonalAccount } from "../../personal.ts";
import { verifyCommand } from "../../verify-command.ts";
import { idOf } from "../ids.ts";
import { waitFully } from "../server-requests.ts";
import { toWire } from "../wire.ts";
import { CANCEL_REASONS } from "./cancel-cause.ts";
import { Flow, METHODS } from "./flow.ts";
import type { IdentityParts } from "./own-keys.ts";
import type { Signing } from "./signing.ts";
import { StrangerRequests } from "./stranger-requests.ts";
import { isRoomRequest, isRoomStep, type Opening, openingsIn } from "./verification-events.ts";

const MOST_FLOWS = 20;

/** Emoji verifications with the account's other devices and with owners. They live in memory, as the machine's do. */
export class Verifications {
  readonly #userId: string;
  readonly #welcome: Set<string>;
  readonly #strangers: StrangerRequests;
  readonly #locks = new Locks();
  /** Newest first, with some that have ended. */
  #flows: Flow[] = [];

  constructor(
    private readonly parts: IdentityParts,
    private readonly signing: Signing,
  ) {
    this.#userId = parts.machine.olm.userId.toString();
    this.#welcome = new Set([this.#userId, ...parts.config.owners]);
    this.#strangers = new StrangerRequests(parts);
  }

  /** `toDevice` has been through the machine already; `roomEvents` have only been decrypted. */
  async afterSync(toDevice: unknown[], roomEvents: RoomEvent[]): Promise<void> {
    const { log, config } = this.parts;
    const isWelcome = ({ sender }: { sender: string }): boolean => this.#welcome.has(sender);
    const isRequest = (event: RoomEvent): boolean => isRoomRequest(event, this.#userId);
    const allOpenings = openingsIn(toDevice);
    // On a person's own account, a request in a room or from a stranger is for the person's other devices to answer.
    if (isBotAccount(config, this.#userId)) {
      void this.#strangers.decline(
        allOpenings.filter((opening) => !isWelcome(opening)),
        roomEvents.filter((event) => !isWelcome(event) && isRequest(event)),
      );
    }
    const openings = allOpenings.filter(isWelcome);
    const inRooms = isPersonalAccount(config, this.#userId)
      ? []
      : roomEvents.filter((event) => isWelcome(event) && (isRoomStep(event) || isRequest(event)));
    if (openings.length + inRooms.length + this.#active().length === 0) return;
    const warn = (error: unknown): void => log.warn(`A step of a verification failed: ${messageOf(error)}`);
    await this.#exclusive(async () => {
      for (const opening of openings) await this.#receive(opening).catch(warn);
      for (const event of inRooms) await this.#receiveInRoom(event).catch(warn);
      for (const flow of this.#active()) await this.#step(flow, () => flow.advance()).catch(warn);
    });
  }

  /**
   * Returns a verification that is under way, preferably the one with `asker`; or else starts one with another device
   * of the account.
   */
  open(asker: string, deviceId: string | undefined, prefix: string): Promise<OpenedVerification> {
    return this.#exclusive(async () => {
      const found = this.#fitting(asker, deviceId);
      const flow = found ?? (await this.#start(deviceId, prefix));
      const others = this.#active()
        .filter((other) => other !== flow)
        .flatMap(({ info: { userId, deviceId: id } }) =>
          id === undefined ? [] : { userId, deviceId: id, command: verifyCommand(prefix, id) },
        );
      const request = flow.isOwnRequest ? "sent" : "received";
      return { ...flow.info, request: found ? request : "new", others };
    });
  }

  async follow(id: string): Promise<VerificationInfo> {
    return this.#find(id)?.follow() ?? this.#forgotten(id);
  }

  confirm(id: string, matches: boolean): Promise<VerificationInfo> {
    return this.#exclusive(async () => {
      const flow = this.#find(id);
      if (!flow) return this.#forgotten(id);
      await this.#step(flow, () => flow.decide(matches));
      return flow.info;
    });
  }

  // A step lets go of the Olm machine's lock while it waits for an owner's server. The outer lock keeps steps in order.
  #exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#locks.during("verifications", () => this.parts.machine.exclusive(work));
  }

  #fitting(asker: string, deviceId: string | undefined): Flow | undefined {
    const fitting = this.#active().filter(({ info }) => deviceId === undefined || info.deviceId === deviceId);
    const underWay = fitting.find(({ info }) => info.userId === asker) ?? fitting[0];
    if (underWay || deviceId === undefined) return underWay;
    // The bot sends no requests to an owner's device, so the answer for one is how its last verification ended.
    return this.#flows.find(({ info }) => info.deviceId === deviceId && info.userId !== this.#userId);
  }

  async #start(deviceId: string | undefined, prefix: string): Promise<Flow> {
    const { machine } = this.parts;
    const { olm } = machine;
    const { isSigned } = await this.signing.look();
    const others = (await olm.getUserDevices(olm.userId))
      .devices()
      .filter((device) => idOf(device) !== olm.deviceId.toString() && !device.isDehydrated);
    const identity = await olm.getIdentity(olm.userId);
    // A request by the identity goes to all the devices that it has signed, any of which can sign this one.
    const asksAll = deviceId === undefined && !isSigned && others.some((device) => device.isCrossSignedByOwner());
    const asked = asksAll && identity && "trustsOurOwnDevice" in identity ? identity : choose(others, deviceId, prefix);
    // Cancel any verification with the account's own devices first, or the Olm machine would cancel both it and the new
    // one.
    for (const flow of this.#active()) if (flow.info.userId === this.#userId) await flow.cancel("overlap");
    const [request, message] = await asked.requestVerification(METHODS);
    await machine.send(message).catch((error: unknown) => {
      request.cancel();
      throw error;
    });
    return this.#add(this.#userId, request.flowId, "deviceId" in asked ? idOf(asked) : undefined);
  }

  async #receive(opening: Opening): Promise<void> {
    const { olm } = this.parts.machine;
    const { sender, content } = opening;
    const flowId = content.transaction_id;
    if (this.#active().some((flow) => flow.flowId === flowId && flow.info.userId === sender)) return;
    await this.#fetchKeys(sender);
    // The Olm machine drops the event if it lacks the sending device's keys, as with a new device, so the event is
    // passed in again now that they are fetched. The MSC4186 variant is used because it does not read a missing count
    // of one-time keys as zero.
    if (!this.#isKnown(sender, flowId))
      await olm.receiveSyncChangesMsc4186(JSON.stringify([opening]), new DeviceLists(), new Map());
    if (!this.#isKnown(sender, flowId)) return;
    this.#add(sender, flowId, content.from_device);
    this.parts.tell({ kind: "verification", userId: sender, deviceId: content.from_device });
  }

  async #receiveInRoom(event: RoomEvent): Promise<void> {
    const isRequest = isRoomRequest(event, this.#userId);
    if (isRequest) await this.#fetchKeys(event.sender);
    await this.parts.machine.olm.receiveVerificationEvent(toWire(event), new RoomId(event.roomId));
    if (!isRequest || !this.#isKnown(event.sender, event.id)) return;
    const deviceId = String(event.content.from_device);
    this.#add(event.sender, event.id, deviceId);
    this.parts.tell({ kind: "verification", userId: event.sender, deviceId, roomId: event.roomId });
  }

  async #step(flow: Flow, step: () => Promise<void>): Promise<void> {
    const { log, config } = this.parts;
    const before = flow.info.state;
    await step();
    const { state, userId, deviceId, emoji, cause } = flow.info;
    if (state === before) return;
    const other = `${deviceId === undefined ? "a device" : `device ${deviceId}`} of ${userId}`;
    if (state === "comparing") {
      const row = emoji.map(({ symbol, name }) => `${symbol} ${name}`).join(", ");
      log.info(
        `The emoji for ${other} are ${row}; an owner confirms them by sending ${verifyCommand(config.prefix, deviceId)}`,
      );
    }
    if (state === "cancelled")
      log.info(`The verification of ${other} was cancelled${cause ? `: ${CANCEL_REASONS[cause]}` : ""}`);
    if (state === "done") log.info(`Verified ${other}`);
  }

  async #fetchKeys(userId: string): Promise<void> {
    const { machine, lookups } = this.parts;
    if (userId === this.#userId) await this.signing.look();
    else await machine.whileUnlocked(waitFully(lookups.force([userId])));
  }

  #isKnown(userId: string, flowId: string): boolean {
    const { olm } = this.parts.machine;
    const user = new UserId(userId);
    return (olm.getVerificationRequest(user, flowId) ?? olm.getVerification(user, flowId)) !== undefined;
  }

  #add(userId: string, flowId: string, deviceId: string | undefined): Flow {
    const maySignUs = userId === this.#userId && !this.signing.published.isSigned;
    const isSignedNow = async (): Promise<boolean> => (await this.signing.look()).isSigned;
    const flow = new Flow(this.parts.machine, userId, flowId, deviceId, maySignUs ? isSignedNow : undefined);
    this.#flows = [flow, ...this.#flows.filter((old, index) => !old.hasEnded || index < MOST_FLOWS)];
    return flow;
  }

  #active(): Flow[] {
    return this.#flows.filter((flow) => !flow.hasEnded);
  }

  #find(id: string): Flow | undefined {
    return this.#flows.find(({ info }) => info.id === id);
  }

  /** Reports an unknown verification as cancelled. A restart ends every verification, but their buttons remain. */
  #forgotten(id: string): VerificationInfo {
    return { id, userId: this.#userId, state: "cancelled", emoji: [] };
  }
}

function choose(others: Device[], deviceId: string | undefined, prefix: string): Device {
  const fitting = others.filter((device) =>
    deviceId === undefined ? !device.isVerified() : idOf(device) === deviceId,
  );
  const [device] = fitting;
  if (device && fitting.length === 1) return device;
  if (device)
    throw new PlainError(`Name the device, as in ${prefix}verify ${idOf(device)}; ${prefix}devices lists them.`);
  throw new PlainError(
    deviceId === undefined
      ? "The account has no other device to verify. To verify the bot as a user, start from your own client."
      : `No verification with that device is under way, and the account has no other device with that id and with encryption; ${prefix}devices lists them.`,
  );
}
