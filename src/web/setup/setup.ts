import type { Dispatcher } from "undici";
import { Locks } from "../../base/async.ts";
import { messageOf, PlainError, Refusal } from "../../base/errors.ts";
import type { Parts } from "../../bot/parts.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import type { SetupState, SignIn } from "../../manage/types/setup.ts";
import { adopt, retire } from "../../matrix/auth/devices.ts";
import { discover } from "../../matrix/auth/discovery.ts";
import { offerOf } from "../../matrix/auth/methods.ts";
import {
  checkAccount,
  checkHomeserver,
  liveSession,
  resumableDevice,
  type Session,
  storedSession,
} from "../../matrix/auth/session.ts";
import { signIn } from "../../matrix/auth/sign-in.ts";
import { openConnections } from "../../matrix/client/transport.ts";
import { eraseHeldKey, expectKey, heldKey } from "../../matrix/crypto/identity/held-key.ts";
import { type BrowserSignIn, beginDeviceFlow, beginSso } from "./browser.ts";

// How long a request waits for the bot to be ready. A slower start continues in the background, and `state` reports it.
const START_TIMEOUT_MS = 15_000;
const LOCK = "setup";

type Waiting = BrowserSignIn & { finished: Promise<void> };

/** Signs the bot in and sets its owners, one change at a time. */
export class Setup {
  readonly #locks = new Locks();
  readonly #stopped = new AbortController();
  readonly #connections: Dispatcher = openConnections(this.#stopped.signal);
  #waiting: Waiting | undefined;
  #browserProblem: string | undefined;
  /** The account's password, kept from the sign-in until cross-signing set-up no longer needs it. */
  #password: string | undefined;

  constructor(private readonly supervisor: BotSupervisor) {
    supervisor.onReady.push((parts) => void this.#lendPassword(parts));
    supervisor.onStop.push(() => {
      this.#stopped.abort();
      this.#stopWaiting();
    });
  }

  state({ withRecoveryKey }: { withRecoveryKey: boolean }): SetupState {
    const { phase, parts, config, store, addedOwners } = this.supervisor;
    const standing = parts?.homeserver.identity?.standing;
    return {
      phase,
      prefix: config.prefix,
      problem: this.#browserProblem ?? this.#botProblem(),
      userId: parts?.userId ?? storedSession(store)?.userId,
      owners: { fixed: config.owners, added: addedOwners },
      ssoUrl: this.#waiting?.shown.ssoUrl,
      approval: this.#waiting?.shown.approval,
      identity: standing?.state ?? (phase === "starting" && config.matrix.encryption ? "pending" : "off"),
      identityProblem: standing?.problem,
      recoveryKey: withRecoveryKey ? heldKey(store) : undefined,
    };
  }

  async discover(target: string): Promise<{ homeserver: string; methods: SignIn["method"][] }> {
    const homeserver = await this.#find(target);
    return { homeserver, methods: (await offerOf(this.#connections, homeserver)).methods };
  }

  signIn(given: SignIn): Promise<void> {
    return this.#locks.during(LOCK, async () => {
      const { secrets, store } = this.supervisor;
      const connections = this.#connections;
      this.#refuseIfSignedIn();
      if (given.method === "token") secrets.add(given.accessToken, "typed at set-up");
      if (given.method === "password") secrets.add(given.password, "typed at set-up");
      const homeserver = await this.#find(given.homeserver);
      const { methods, oauth } = await offerOf(connections, homeserver);
      if (!methods.includes(given.method))
        throw new PlainError(`${homeserver} does not offer that way to sign in; use ${methods.join(" or ")}.`);
      this.#stopWaiting();
      const deviceId = resumableDevice(store);
      if (given.method === "token")
        return this.#enter(await signIn(connections, homeserver, { accessToken: given.accessToken }), given.owners);
      if (given.method === "password") {
        const { userId, password, owners } = given;
        if (userId.startsWith("@")) checkAccount(this.supervisor, userId);
        return this.#enter(await signIn(connections, homeserver, { userId, password, deviceId }), owners, password);
      }
      const attempt =
        given.method === "oauth" && oauth
          ? beginDeviceFlow(connections, { homeserver, deviceId }, oauth)
          : beginSso(connections, { homeserver, deviceId }, secrets);
      this.#waitFor(await attempt, given.owners);
    });
  }

  async finishSso(address: string): Promise<void> {
    const waiting = this.#waiting;
    if (!waiting?.paste) throw new Refusal("conflict", "No single sign-on is waiting; start one first.");
    if (!waiting.paste(address))
      throw new PlainError("That is neither this sign-in's address nor its loginToken; paste it again.");
    await waiting.finished;
  }

  setOwners(owners: string[]): Promise<void> {
    return this.#locks.during(LOCK, async () => {
      const { supervisor } = this;
      const before = supervisor.owners.toSorted().join(" ");
      await supervisor.store.durably(() => this.#keepOwners(owners));
      if (this.#hasBot && supervisor.owners.toSorted().join(" ") !== before) await this.#start();
    });
  }

  acknowledgeRecoveryKey(): Promise<void> {
    return eraseHeldKey(this.supervisor.store);
  }

  get #hasBot(): boolean {
    return this.supervisor.phase === "starting" || this.supervisor.phase === "running";
  }

  #botProblem(): string | undefined {
    const { phase, problem, store } = this.supervisor;
    const stored = storedSession(store);
    // The bot's own error says to sign in from a terminal, which cannot work while this process holds the data folder's
    // lock, so it is replaced.
    const hasEnded = phase === "failed" && stored && !liveSession(this.supervisor);
    if (!hasEnded) return problem;
    return `The access token of ${stored.userId} ${stored.isResumable ? "has expired" : "was revoked"}; sign in again.`;
  }

  #refuseIfSignedIn(): void {
    if (this.#hasBot)
      throw new Refusal("conflict", 'The bot is signed in already. To change that, stop it and run "keymoji login".');
  }

  #keepOwners(owners: string[]): void {
    this.supervisor.addedOwners = [...new Set(owners)].filter(
      (owner) => !this.supervisor.config.owners.includes(owner),
    );
  }

  async #find(target: string): Promise<string> {
    const { config } = this.supervisor;
    const server = target.startsWith("@") ? (config.matrix.homeserver ?? target) : target;
    const homeserver = await discover(this.#connections, server, "check the spelling, or give the server's address");
    checkHomeserver(config, homeserver);
    return homeserver;
  }

  #waitFor(attempt: BrowserSignIn, owners: string[] | undefined): void {
    const finished = attempt.session.then((session) =>
      this.#locks.during(LOCK, async () => {
        if (this.#waiting === waiting) return this.#enter(session, owners);
        // Sign the unused session out, unless both sign-ins resumed the same device: that would end the other one too.
        if (session.deviceId !== storedSession(this.supervisor.store)?.deviceId)
          await retire(this.#connections, session);
        throw new Refusal("conflict", "Another sign-in has taken this one's place.");
      }),
    );
    const waiting: Waiting = { ...attempt, finished };
    this.#waiting = waiting;
    finished.catch((error: unknown) => {
      if (this.#waiting !== waiting) return;
      this.#stopWaiting();
      this.#browserProblem = this.supervisor.secrets.mask(messageOf(error));
    });
    if (this.#stopped.signal.aborted) this.#stopWaiting();
  }

  #stopWaiting(): void {
    this.#waiting?.close();
    this.#waiting = undefined;
    this.#browserProblem = undefined;
  }

  async #enter(session: Session, owners: string[] | undefined, password?: string): Promise<void> {
    const { supervisor } = this;
    const { store, log, secrets } = supervisor;
    secrets.add([session.accessToken, session.refreshToken]);
    const leftover = await adopt(this.#connections, supervisor, session);
    await store.durably(() => {
      if (owners) this.#keepOwners(owners);
      if (supervisor.config.matrix.encryption) expectKey(store);
    });
    log.info({ userId: session.userId, deviceId: session.deviceId }, "Signed in");
    if (leftover) log.info(leftover);
    this.#password = password;
    secrets.add(this.#password);
    await this.#start();
  }

  async #start(): Promise<void> {
    if (this.#stopped.signal.aborted) return;
    const { ended } = await this.supervisor.startBot();
    // Cleared only after the bot has started, so that `state` never shows a successful sign-in as an abandoned one.
    this.#stopWaiting();
    ended.catch((error: unknown) => {
      this.#password = undefined;
      this.supervisor.log.error(`The bot has stopped: ${this.#botProblem() ?? messageOf(error)}`);
    });
    await this.supervisor.started(START_TIMEOUT_MS);
  }

  async #lendPassword({ homeserver, signal }: Parts): Promise<void> {
    if (this.#password === undefined) return;
    await homeserver.identity?.borrow(this.#password);
    // If this bot was stopped meanwhile, the password is kept for the restarted one.
    if (!signal.aborted) this.#password = undefined;
  }
}
