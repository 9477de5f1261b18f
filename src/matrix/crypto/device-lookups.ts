import { randomUUID } from "node:crypto";
import { KeysQueryRequest, RequestType } from "@matrix-org/matrix-sdk-crypto-wasm";
import { jsonObject } from "../client/answers.ts";
import { type Client, endpoint } from "../client/client.ts";
import type { Content } from "../homeserver.ts";
import type { CryptoMachine } from "./machine.ts";
import { KEY_REQUEST_TIMEOUT_MS, PATIENCE_MS, type ServerRequest, ServerRequests } from "./server-requests.ts";

const MOST_ATTEMPTS = 3;
const MOST_USERS_IN_A_REQUEST = 250;
const SLOW_ANSWER_KEPT_MS = 5000;

/** Fetches users' device lists for the Olm machine, without holding its lock while the homeserver answers. */
export class DeviceLookups {
  readonly #requests = new ServerRequests();
  /** For each user who is being looked up, whether the answer that is on its way may be out of date already. */
  readonly #isOvertaken = new Map<string, boolean>();
  /**
   * Users whose slow look-up has just ended. The machine goes on asking for a user whom an answer leaves out, so a
   * write that stopped waiting would otherwise meet a new slow look-up each time it is retried.
   */
  readonly #justAnswered = new Set<string>();

  constructor(
    private readonly machine: CryptoMachine,
    private readonly client: Client,
  ) {
    machine.onDevicesQueried.push((userIds) => this.changed(userIds));
  }

  /** Notes that there is newer knowledge of these users' devices than any look-up under way can have. */
  changed(userIds: Iterable<string>): void {
    for (const userId of userIds) {
      this.#justAnswered.delete(userId);
      if (this.#isOvertaken.has(userId)) this.#isOvertaken.set(userId, true);
    }
  }

  allChanged(): void {
    this.changed([...this.#isOvertaken.keys(), ...this.#justAnswered]);
  }

  /**
   * The tracked users whose device lists the machine wants, less those of servers that have just failed. Use it inside
   * `exclusive`.
   */
  async outdated(): Promise<Set<string>> {
    return new Set((await this.#wanted()).flatMap(({ userIds }) => userIds));
  }

  /** Starts looking up these outdated users, unless that is under way. */
  refresh(userIds: string[]): ServerRequest[] {
    const due = userIds.filter((userId) => !this.#justAnswered.has(userId));
    return this.#requests.cover(due, (group) => this.#lookUp(group));
  }

  /** Looks these users up as they are now, outdated or not. */
  force(userIds: string[]): ServerRequest[] {
    this.changed(userIds);
    return this.refresh(userIds);
  }

  async #lookUp(userIds: string[]): Promise<boolean> {
    const startedAt = performance.now();
    let isReached = true;
    for (let at = 0; isReached && at < userIds.length; at += MOST_USERS_IN_A_REQUEST) {
      const answer = await this.#query(userIds.slice(at, at + MOST_USERS_IN_A_REQUEST));
      isReached = Object.keys(Object(answer.failures)).length === 0;
    }
    if (performance.now() - startedAt > PATIENCE_MS) {
      for (const userId of userIds) this.#justAnswered.add(userId);
      setTimeout(() => {
        for (const userId of userIds) this.#justAnswered.delete(userId);
      }, SLOW_ANSWER_KEPT_MS).unref();
    }
    return isReached;
  }

  async #query(userIds: string[]): Promise<Content> {
    const { machine, client } = this;
    const body = { device_keys: Object.fromEntries(userIds.map((userId) => [userId, []])) };
    try {
      for (let attempt = 1; ; attempt++) {
        for (const userId of userIds) this.#isOvertaken.set(userId, false);
        const call = { body, timeoutMs: KEY_REQUEST_TIMEOUT_MS };
        const answer = await client.call(jsonObject, "POST", endpoint`/client/v3/keys/query`, call);
        const mayRepeat = attempt < MOST_ATTEMPTS && Object.keys(Object(answer.failures)).length === 0;
        const isTaken = await machine.exclusive(async () => {
          const isOvertaken = userIds.some((userId) => this.#isOvertaken.get(userId));
          if (isOvertaken && mayRepeat) return false;
          // Under the id of a request of its own, the machine counts the users in the answer as up to date. Under any
          // other id it stores their devices, and goes on asking for them.
          const wanted = isOvertaken ? [] : await this.#wanted();
          const id = wanted.find((request) => request.userIds.some((userId) => userId in body.device_keys))?.id;
          await machine.olm.markRequestAsSent(id ?? randomUUID(), RequestType.KeysQuery, JSON.stringify(answer));
          await machine.save();
          return true;
        });
        if (isTaken) return answer;
      }
    } finally {
      for (const userId of userIds) this.#isOvertaken.delete(userId);
    }
  }

  async #wanted(): Promise<{ id: string; userIds: string[] }[]> {
    return (await this.machine.olm.outgoingRequests())
      .filter((request) => request instanceof KeysQueryRequest)
      .map(({ id, body }) => ({ id, userIds: Object.keys(JSON.parse(body).device_keys) }));
  }
}
