import { PlainError } from "../../base/errors.ts";
import type { AccountInfo } from "../../manage/types/accounts.ts";
import { askService } from "../requests/ask.ts";
import { printable } from "./printable.ts";
import { CONFIG_OPTION, configFrom, type Subcommand, textOf, textsOf } from "./subcommand.ts";

const USAGE = `Usage:
  keymoji accounts [list]
  keymoji accounts add NAME [--user @ID] [--owner @ID]...
  keymoji accounts on|off|remove NAME`;

const STATES: Record<AccountInfo["phase"], string> = {
  setup: 'waits for a sign-in in the panel ("keymoji panel")',
  starting: "is starting",
  running: "is running",
  failed: "has stopped",
  off: "is off",
};

function describe({ name, userId, phase, problem }: AccountInfo): string {
  const ending = !problem ? "." : phase === "failed" ? `: ${problem}` : `, but ${problem}.`;
  return printable(`${name}${userId ? ` (${userId})` : ""} ${STATES[phase]}${ending}`);
}

export const command: Subcommand = {
  options: {
    ...CONFIG_OPTION,
    user: { type: "string" },
    owner: { type: "string", multiple: true },
    json: { type: "boolean" },
  },
  takesOperands: true,
  async run(flags, [action = "list", name, ...extra]) {
    if (extra.length > 0 || (action === "list") !== (name === undefined)) throw new PlainError(USAGE);
    const service = { dataDir: configFrom(flags, { needsSecrets: false }).dataDir };
    const show = (result: unknown, text: string): void => console.log(flags.json ? JSON.stringify(result) : text);
    if (name === undefined) {
      const { accounts } = await askService(service, "accounts.list", {});
      show(accounts, accounts.map(describe).join("\n") || "There are no named accounts.");
      return 0;
    }
    if (action === "remove") {
      const removed = await askService(service, "accounts.remove", { name });
      show(removed, `Removed ${name}. Its data and its session stay in ${removed.dataDir}.`);
      return 0;
    }
    if (!["add", "on", "off"].includes(action)) throw new PlainError(USAGE);
    const account =
      action === "add"
        ? await askService(service, "accounts.add", { name, userId: textOf(flags.user), owners: textsOf(flags.owner) })
        : await askService(service, "accounts.setEnabled", { name, enabled: action === "on" });
    show(account, describe(account));
    return Number(account.phase === "failed");
  },
};
