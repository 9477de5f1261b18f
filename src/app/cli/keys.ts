import { PlainError } from "../../base/errors.ts";
import { Steps } from "../../jobs/steps.ts";
import { Admin } from "../../manage/admin.ts";
import type { ApiKey, IssuedKey, KeyOperations } from "../../manage/types/keys.ts";
import { keyOperations } from "../../web/api-keys/operations.ts";
import { printable } from "./printable.ts";
import { withSharedDatabase } from "./shared-database.ts";
import { ACCOUNT_OPTIONS, accountFrom, type Flags, type Subcommand } from "./subcommand.ts";

const USAGE = `Usage:
  keymoji keys create --user @you:example.org [--name NAME] [--plan PLAN] [--signed]
  keymoji keys list
  keymoji keys rotate|revoke|ban|unban ID`;

function requestOf(flags: Flags, [action, id, ...rest]: string[]): [keyof KeyOperations, object] {
  const { user: userId, name = "command line", plan, signed: requireSignature } = flags;
  if (id === undefined) {
    if (action === "list") return ["keys.list", {}];
    if (action === "create" && userId) return ["keys.create", { userId, name, plan, requireSignature }];
  } else if (rest.length === 0) {
    if (action === "rotate" || action === "revoke") return [`keys.${action}`, { id }];
    if (action === "ban" || action === "unban") return ["keys.ban", { id, banned: action === "ban" }];
  }
  throw new PlainError(USAGE);
}

function table(keys: ApiKey[]): string {
  const head = ["ID", "STATE", "USER", "NAME", "PLAN", "LAST SEEN", "CLIENT"];
  const rows = keys.map(({ id, state, userId, name, plan, override, lastSeenAt, lastClient }) => [
    ...[id, state, userId, name],
    override ? `${override.requests}/${override.perSeconds}s` : plan,
    lastSeenAt === null ? "never" : new Date(lastSeenAt).toISOString(),
    lastClient ?? "",
  ]);
  const widths = head.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ");
  return printable([head, ...rows].map((row) => line(row).trimEnd()).join("\n"));
}

/** Secrets alone go to standard output, for a script to capture. */
function show(result: ApiKey[] | ApiKey | IssuedKey): void {
  if (Array.isArray(result)) console.log(result.length > 0 ? table(result) : "There are no keys.");
  else if ("token" in result) {
    const { id, userId, token, signingSecret } = result;
    const secrets = signingSecret ? "token, then its signing secret" : "token";
    console.error(printable(`The key ${id} acts as ${userId}. Its ${secrets}, shown this once:`));
    console.log(signingSecret ? `${token}\n${signingSecret}` : token);
  } else console.log(`The key ${result.id} is ${result.state}.`);
}

export const command: Subcommand = {
  options: {
    ...ACCOUNT_OPTIONS,
    user: { type: "string" },
    name: { type: "string" },
    plan: { type: "string" },
    signed: { type: "boolean" },
    json: { type: "boolean" },
  },
  takesOperands: true,
  async run(flags, operands) {
    const [name, input] = requestOf(flags, operands);
    const result = await withSharedDatabase(accountFrom(flags, { needsSecrets: false }), (store) => {
      // No role is looked up for the command line, which has an owner's rights.
      const admin = new Admin({ allows: () => false }, store);
      admin.add(...keyOperations(store, () => false));
      return admin.perform(name, input, { via: "cli", userId: "" }, Steps.unrecorded(store));
    });
    if (flags.json) console.log(JSON.stringify(result));
    else show(result as Parameters<typeof show>[0]);
    return 0;
  },
};
