import * as z from "zod";
import { accountName, userId } from "../config/schema.ts";
import { type Operation, operation } from "../manage/operation.ts";
import type { AccountInfo } from "../manage/types/accounts.ts";
import type { InputOf, OutputOf } from "../manage/types/operations.ts";

interface Managed {
  readonly canCreateUsers: boolean;
  list(): AccountInfo[];
  add(account: InputOf<"accounts.add">): Promise<AccountInfo>;
  setEnabled(name: string, isEnabled: boolean): Promise<AccountInfo>;
  remove(name: string): Promise<OutputOf<"accounts.remove">>;
}

const named = z.object({ name: z.string().max(64) });
const task = { role: "operator", kind: "task" } as const;

export function accountOperations(accounts: Managed): Operation[] {
  return [
    operation("accounts.list", {
      summary: "The named accounts",
      role: "operator",
      kind: "read",
      input: z.object({}),
      run: () => ({
        accounts: accounts.list(),
        canCreateUsers: accounts.canCreateUsers,
      }),
    }),
    operation("accounts.add", {
      ...task,
      summary: "Adds an account, and starts it if it can sign in",
      input: z.object({
        name: accountName,
        userId: userId.max(255).optional(),
        owners: z.array(userId.max(255)).max(100).optional(),
      }),
      run: (input) => accounts.add(input),
    }),
    operation("accounts.setEnabled", {
      ...task,
      summary: "Switches an account on or off",
      input: named.extend({ enabled: z.boolean() }),
      run: ({ name, enabled }) => accounts.setEnabled(name, enabled),
    }),
    operation("accounts.remove", {
      ...task,
      summary: "Stops an account and forgets it, but keeps its data folder",
      input: named,
      run: ({ name }) => accounts.remove(name),
    }),
  ];
}
