import type { Dispatcher } from "undici";
import type { SetupState, SignIn } from "../api/setup.ts";
import { deferred, Locks, within } from "../base/async.ts";
import { messageOf, PlainError, Refusal } from "../base/errors.ts";
import type { Parts } from "../bot/parts.ts";
import { adopt } from "../matrix/auth/devices.ts";
import { discover } from "../matrix/auth/discovery.ts";
import { offerOf } from "../matrix/auth/methods.ts";
import { checkAccount, liveSession, resumableDevice, storedSession } from "../matrix/auth/session.ts";
import { type Credentials, signIn } from "../matrix/auth/sign-in.ts";
import { startSso } from "../matrix/auth/sso.ts";
import { openConnections } from "../matrix/client/transport.ts";
import { eraseHeldKey, expectKey, heldKey } from "../matrix/crypto/identity/held-key.ts";
import type { Station } from "../service/station.ts";

// A request waits this long for the bot to be ready. A slower start goes on, and `state` tells of it.
const START_PATIENCE_MS = 15_000;
const LOCK = "setup";

type Sso = Awaited<ReturnType<typeof startSso>> & { finished: Promise<void> };

/** Signs the station in and sets its owners, one change at a time. */
export class Setup {
  readonly #locks = new Locks();
  readonly #stopped = new AbortController();
  readonly #connections: Dispatcher = openConnections(this.#stopped.signal);
  #sso: Sso | undefined;
  #ssoProblem: string | undefined;
  /** From the sign-in until cross-signing has no more use for it. */
  #password: string | undefined;
  #ready = deferred();

  constructor(private readonly station: Station) {
    station.onReady.push((parts) => {
      this.#ready.resolve();
      void this.#lendPassword(parts);
    });
    station.onStop.push(() => {
      this.#stopped.abort();
      this.#dropSso();
    });
  }

  state({ withRecoveryKey }: { withRecoveryKey: boolean }): SetupState {
    const { phase, parts, config, store, addedOwners } = this.station;
    const standing = parts?.homeserver.identity?.standing;
    return {
      phase,
      prefix: config.prefix,
      problem: this.#ssoProblem ?? this.#botProblem(),
      userId: parts?.userId ?? storedSession(store)?.userId,
      owners: { fixed: config.owners, added: addedOwners },
      ssoUrl: this.#sso?.address,
      identity: standing?.state ?? (phase === "starting" && config.matrix.encryption ? "pending" : "off"),
      identityProblem: standing?.problem,
      recoveryKey: withRecoveryKey ? heldKey(store) : undefined,
    };
  }

  async discover(target: string): Promise<{ homeserver: string; methods: SignIn["method"][] }> {
    const configured = this.station.config.matrix.homeserver?.replace(/\/+$/, "");
    const server = target.startsWith("@") ? (configured ?? target) : target;
    const homeserver = await discover(this.#connections, server, "check the spelling, or give the server's address");
    // The config's address wins at each start, and the token would be sent there.
    if (configured !== undefined && homeserver !== configured)
      throw new PlainError(
        `The homeserver is ${homeserver}, but matrix.homeserver is ${configured}; make the two agree.`,
      );
    const { methods } = await offerOf(this.#connections, homeserver);
    return { homeserver, methods: methods.filter((method) => method !== "oauth") };
  }

  signIn(given: SignIn): Promise<void> {
    return this.#locks.during(LOCK, async () => {
      const { secrets } = this.station;
      this.#refuseIfSignedIn();
      if (given.method !== "sso")
        secrets.add(given.method === "token" ? given.accessToken : given.password, "typed at set-up");
      const { homeserver, methods } = await this.discover(given.homeserver);
      if (!methods.includes(given.method))
        throw new PlainError(`${homeserver} does not offer that way to sign in; use ${methods.join(" or ")}.`);
      this.#dropSso();
      if (given.method === "sso") return this.#beginSso(homeserver, given.owners);
      if (given.method === "token") return this.#enter(homeserver, { accessToken: given.accessToken }, given.owners);
      if (given.userId.startsWith("@")) checkAccount(this.station, given.userId);
      return this.#enter(homeserver, { userId: given.userId, password: given.password }, given.owners);
    });
  }

  async finishSso(address: string): Promise<void> {
    const sso = this.#sso;
    if (!sso) throw new Refusal("conflict", "No single sign-on is waiting; start one first.");
    if (!sso.paste(address))
      throw new PlainError("That is neither this sign-in's address nor its loginToken; paste it again.");
    await sso.finished;
  }

  setOwners(owners: string[]): Promise<void> {
    return this.#locks.during(LOCK, async () => {
      const { station } = this;
      const before = station.owners.toSorted().join(" ");
      await station.store.durably(() => this.#keepOwners(owners));
      if (this.#hasBot && station.owners.toSorted().join(" ") !== before) await this.#start();
    });
  }

  acknowledgeRecoveryKey(): Promise<void> {
    return eraseHeldKey(this.station.store);
  }

  get #hasBot(): boolean {
    return this.station.phase === "starting" || this.station.phase === "running";
  }

  #botProblem(): string | undefined {
    const { phase, problem, store } = this.station;
    const stored = storedSession(store);
    // The bot's own advice is for a terminal, where nobody can sign in while this process holds the data folder.
    const hasEnded = phase === "failed" && stored && !liveSession(this.station);
    if (!hasEnded) return problem;
    return `The access token of ${stored.userId} ${stored.isResumable ? "has expired" : "was revoked"}; sign in again.`;
  }

  #refuseIfSignedIn(): void {
    if (this.#hasBot)
      throw new Refusal("conflict", 'The bot is signed in already. To change that, stop it and run "keymoji login".');
  }

  #keepOwners(owners: string[]): void {
    this.station.addedOwners = [...new Set(owners)].filter((owner) => !this.station.config.owners.includes(owner));
  }

  async #beginSso(homeserver: string, owners: string[] | undefined): Promise<void> {
    const attempt = await startSso(homeserver);
    if (this.#stopped.signal.aborted) return attempt.close();
    const finished = attempt.loginToken.then((loginToken) =>
      this.#locks.during(LOCK, async () => {
        if (this.#sso !== sso) throw new Refusal("conflict", "Another sign-in has taken this one's place.");
        this.station.secrets.add(loginToken, "typed at set-up");
        await this.#enter(homeserver, { loginToken }, owners);
      }),
    );
    const sso: Sso = { ...attempt, finished };
    this.#sso = sso;
    finished.catch((error: unknown) => {
      if (this.#sso !== sso) return;
      this.#dropSso();
      this.#ssoProblem = this.station.secrets.mask(messageOf(error));
    });
  }

  #dropSso(): void {
    this.#sso?.close();
    this.#sso = undefined;
    this.#ssoProblem = undefined;
  }

  async #enter(homeserver: string, credentials: Credentials, owners: string[] | undefined): Promise<void> {
    const { station } = this;
    const { store, log, secrets } = station;
    this.#refuseIfSignedIn();
    const session = await signIn(this.#connections, homeserver, { ...credentials, deviceId: resumableDevice(store) });
    secrets.add([session.accessToken, session.refreshToken]);
    const leftover = await adopt(this.#connections, station, session);
    await store.durably(() => {
      if (owners) this.#keepOwners(owners);
      if (station.config.matrix.encryption) expectKey(store);
    });
    log.info({ userId: session.userId, deviceId: session.deviceId }, "Signed in");
    if (leftover) log.info(leftover);
    this.#password = "password" in credentials ? credentials.password : undefined;
    secrets.add(this.#password);
    await this.#start();
  }

  async #start(): Promise<void> {
    if (this.#stopped.signal.aborted) return;
    const { ended } = await this.station.startBot();
    this.#ready = deferred();
    // Only now, so that `state` never shows a sign-on that has succeeded as one that was given up.
    this.#dropSso();
    const over = ended.catch((error: unknown) => {
      this.#password = undefined;
      this.station.log.error(`The bot has stopped: ${this.#botProblem() ?? messageOf(error)}`);
    });
    await within(START_PATIENCE_MS, Promise.race([this.#ready.promise, over]));
  }

  async #lendPassword({ homeserver, signal }: Parts): Promise<void> {
    if (this.#password === undefined) return;
    await homeserver.identity?.borrow(this.#password);
    // A bot that was restarted meanwhile leaves the work to the next one.
    if (!signal.aborted) this.#password = undefined;
  }
}
