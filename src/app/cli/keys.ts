import { parseDuration } from "../../base/duration.ts";
import { PlainError } from "../../base/errors.ts";
import { peekNamedAccounts } from "../../bot/account-list.ts";
import { Steps } from "../../jobs/steps.ts";
import { Admin } from "../../manage/admin.ts";
import type { ApiKey, ApiUser, IssuedKey, KeyOperations, RateLimit } from "../../manage/types/keys.ts";
import { keyOperations } from "../../web/api-keys/operations.ts";
import { printable } from "./printable.ts";
import { withSharedDatabase } from "./shared-database.ts";
import { ACCOUNT_OPTIONS, configFrom, existingAccountIn, type Flags, type Subcommand } from "./subcommand.ts";

const USAGE = `Usage:
  keymoji keys create --user @you:example.org [--name NAME] [--plan PLAN] [--signed]
  keymoji keys list
  keymoji keys rotate|revoke|ban|unban ID
  keymoji keys users
  keymoji keys limit --user @ID --plan PLAN|--rate 600/60s|--none
  keymoji keys ban|unban --user @ID`;

function parseRate(text: string): RateLimit {
  const [, requests, per = ""] = /^(\d+)\/(.+)$/.exec(text) ?? [];
  const ms = parseDuration(per);
  if (requests && ms) return { requests: Number(requests), perSeconds: ms / 1000 };
  throw new PlainError(printable(`--rate "${text}" is not requests per time; write it like 600/60s.`));
}

/** Sets both the plan and the override, so that the limit which is named is the one that holds. */
function limitFrom({ plan, rate, none }: Flags): object {
  if ([plan, rate, none].filter((flag) => flag !== undefined).length !== 1)
    throw new PlainError("Give one of --plan PLAN, --rate 600/60s and --none.");
  return { plan: plan ?? null, override: typeof rate === "string" ? parseRate(rate) : null };
}

function requestOf(flags: Flags, [action, id, ...rest]: string[]): [keyof KeyOperations, object] {
  const { user: userId, name = "command line", plan, signed: requireSignature } = flags;
  if (id === undefined) {
    if (action === "list") return ["keys.list", {}];
    if (action === "create" && userId) return ["keys.create", { userId, name, plan, requireSignature }];
    if (action === "users") return ["users.list", {}];
    if (action === "limit" && userId) return ["users.update", { userId, ...limitFrom(flags) }];
    if ((action === "ban" || action === "unban") && userId) return ["users.ban", { userId, banned: action === "ban" }];
  } else if (rest.length === 0) {
    if (action === "rotate" || action === "revoke") return [`keys.${action}`, { id }];
    if (action === "ban" || action === "unban") return ["keys.ban", { id, banned: action === "ban" }];
  }
  throw new PlainError(USAGE);
}

function table(head: string[], rows: string[][]): string {
  const widths = head.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ");
  return printable([head, ...rows].map((row) => line(row).trimEnd()).join("\n"));
}

const limitOf = ({ plan, override }: ApiKey | ApiUser): string =>
  override ? `${override.requests}/${override.perSeconds}s` : (plan ?? "none");

const isStoppedByUser = ({ state, isUserBanned }: ApiKey): boolean => state === "active" && isUserBanned;

function keyTable(keys: ApiKey[]): string {
  if (keys.length === 0) return "There are no keys.";
  const rows = keys.map((key) => [
    ...[key.id, isStoppedByUser(key) ? "user-banned" : key.state, key.userId, key.name, limitOf(key)],
    key.lastSeenAt === null ? "never" : new Date(key.lastSeenAt).toISOString(),
    key.lastClient ?? "",
  ]);
  return table(["ID", "STATE", "USER", "NAME", "PLAN", "LAST SEEN", "CLIENT"], rows);
}

function userTable(users: ApiUser[]): string {
  if (users.length === 0) return "Nobody has a key, a limit or a ban.";
  const rows = users.map((user) => [user.userId, user.banned ? "banned" : "active", limitOf(user)]);
  return table(["USER", "STATE", "PLAN"], rows);
}

/** Secrets alone go to standard output, for a script to capture. */
function showKey(key: ApiKey | IssuedKey): void {
  if ("token" in key) {
    const { id, userId, token, signingSecret } = key;
    const secrets = signingSecret ? "token, then its signing secret" : "token";
    console.error(printable(`The key ${id} acts as ${userId}. Its ${secrets}, shown this once:`));
    console.log(signingSecret ? `${token}\n${signingSecret}` : token);
  } else console.log(`The key ${key.id} is ${key.state}.`);
  if (isStoppedByUser(key)) console.error(printable(`It will not work while ${key.userId} is banned.`));
}

function show(name: keyof KeyOperations, result: unknown): void {
  if (name === "keys.list") console.log(keyTable(result as ApiKey[]));
  else if (name.startsWith("users.")) console.log(userTable([result].flat() as ApiUser[]));
  else showKey(result as ApiKey);
}

export const command: Subcommand = {
  options: {
    ...ACCOUNT_OPTIONS,
    user: { type: "string" },
    name: { type: "string" },
    plan: { type: "string" },
    rate: { type: "string" },
    none: { type: "boolean" },
    signed: { type: "boolean" },
    json: { type: "boolean" },
  },
  takesOperands: true,
  async run(flags, operands) {
    const [name, input] = requestOf(flags, operands);
    const config = configFrom(flags, { needsSecrets: false });
    const account = existingAccountIn(config, flags);
    if (account === config && peekNamedAccounts(config).length > 0)
      console.error("This is for the top-level account only. Each named one has its own keys and bans; see --account.");
    const result = await withSharedDatabase(account, (store) => {
      // No role is looked up for the command line, which has an owner's rights.
      const admin = new Admin({ allows: () => false }, store);
      admin.add(...keyOperations(store, () => false));
      return admin.perform(name, input, { via: "cli", userId: "" }, Steps.unrecorded(store));
    });
    if (flags.json) console.log(JSON.stringify(result));
    else show(name, result);
    return 0;
  },
};
