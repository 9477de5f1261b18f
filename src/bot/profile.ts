import { hash } from "node:crypto";
import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, PlainError } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { packageRoot } from "../base/paths.ts";
import { type Config, isMxc, MIB } from "../config/schema.ts";
import type { Store } from "../db/store.ts";
import { type Homeserver, RequestFailure } from "../matrix/homeserver.ts";
import { localpartOf } from "../matrix/id-parts.ts";
import { isBotAccount } from "../matrix/personal.ts";
import { type AccountProfile, asPicture, type Profile } from "../matrix/profile.ts";

type Field = keyof Profile;

const FIELDS: Field[] = ["name", "avatar"];
const DEFAULTS = { name: "Keymoji", avatar: join(packageRoot, "assets", "avatar.png") };

interface ProfileParts {
  config: Config;
  store: Store;
  homeserver: Pick<Homeserver, "userId" | "profile">;
  log: Logger;
  signal: AbortSignal;
}

/**
 * Gives the account the configured name and avatar where those have changed, and a new bot account Keymoji's own.
 * What fails is logged, and tried again at the next start.
 */
export async function applyProfile(parts: ProfileParts): Promise<void> {
  const { profile } = parts.homeserver;
  if (profile) await new ProfileSetup(parts, profile).run();
}

class ProfileSetup {
  constructor(
    private readonly parts: ProfileParts,
    private readonly profile: AccountProfile,
  ) {}

  async run(): Promise<void> {
    const { matrix } = this.parts.config;
    // Asked first, since an account no longer looks new once it has a configured name.
    const owed = (await this.#attempt("The account's profile could not be read", () => this.#owedDefaults())) ?? [];
    for (const field of FIELDS) {
      const configured = matrix[field];
      if (configured !== undefined)
        await this.#attempt(`matrix.${field} could not be applied`, () => this.#applyConfigured(field, configured));
      else if (owed.includes(field))
        await this.#attempt(`The bot could not be given Keymoji's ${field}`, () => this.#applyDefault(field));
    }
  }

  /** The fields that are still to get Keymoji's own value. Only the first look decides whether the account is new. */
  async #owedDefaults(): Promise<Field[]> {
    const { config, store, homeserver } = this.parts;
    const earlier = this.#recall<Field[]>("defaults");
    if (!isBotAccount(config, homeserver.userId) || earlier?.length === 0 || store.setting("keepsProfile")) return [];
    const { name, avatar } = await this.profile.read();
    const localpart = localpartOf(homeserver.userId);
    const isBlank = { name: name === undefined || name === localpart, avatar: avatar === undefined };
    const candidates = earlier ?? (isBlank.name && isBlank.avatar ? FIELDS : []);
    // Several bots that were all called Keymoji could not be told apart, so a named account keeps its name.
    const isKept = (field: Field): boolean => field === "name" && config.account !== undefined;
    const owed = candidates.filter((field) => isBlank[field] && config.matrix[field] === undefined && !isKept(field));
    this.#remember("defaults", owed);
    return owed;
  }

  async #applyDefault(field: Field): Promise<void> {
    const settle = (): void =>
      this.#remember(
        "defaults",
        this.#recall<Field[]>("defaults")?.filter((other) => other !== field),
      );
    try {
      await (await this.#change(field, DEFAULTS[field])).make();
      settle();
    } catch (error) {
      // Nobody asked for the default, so a server that forbids such changes is not asked at every start.
      if (error instanceof RequestFailure && error.kind === "refused") settle();
      throw error;
    }
  }

  async #applyConfigured(field: Field, value: string): Promise<void> {
    const { fingerprint, make } = await this.#change(field, value);
    if (this.#recall(field) === fingerprint) return;
    await make();
    this.#remember(field, fingerprint);
  }

  /** A file is known by its contents, so that a new picture under the old name counts, and a moved one does not. */
  async #change(field: Field, value: string): Promise<{ fingerprint: string; make: () => Promise<void> }> {
    if (field === "name") return { fingerprint: value, make: () => this.profile.setName(value) };
    if (isMxc(value)) return { fingerprint: value, make: () => this.profile.setAvatar(value) };
    const { upload } = this.parts.config.limits;
    const found = await stat(value);
    if (!found.isFile() || found.size > upload)
      throw new PlainError(`${value} must be a file of at most ${upload / MIB} MiB (limits.upload).`);
    const bytes = await readFile(value);
    return {
      fingerprint: hash("sha256", bytes),
      make: async () => this.profile.setAvatar(await asPicture(bytes, value)),
    };
  }

  async #attempt<T>(failure: string, work: () => Promise<T>): Promise<T | undefined> {
    const { log, signal } = this.parts;
    try {
      return signal.aborted ? undefined : await work();
    } catch (error) {
      if (!signal.aborted) log.warn(`${failure}: ${messageOf(error)}`);
      return undefined;
    }
  }

  #recall<T>(name: Field | "defaults"): T | undefined {
    return this.parts.store.setting<T>(this.#key(name));
  }

  #remember(name: Field | "defaults", value: unknown): void {
    const { store } = this.parts;
    store.ifPossible(() => store.setSetting(this.#key(name), value));
  }

  #key(name: string): string {
    return `profile ${this.parts.homeserver.userId} ${name}`;
  }
}
