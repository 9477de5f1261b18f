import type { JSX } from "preact";
import type { AccountInfo } from "../../manage/types/accounts.ts";
import { addressOf, shownAccount } from "./api.ts";
import { link } from "./hooks.ts";

/** Says which account the panel shows, and leads to the same page of another. Nothing where there is only one. */
export function AccountSwitch({
  accounts = [],
  page,
}: {
  accounts: AccountInfo[] | undefined;
  page: string | undefined;
}): JSX.Element | null {
  if (accounts.length === 0 && shownAccount === undefined) return null;
  const names = accounts.filter(({ phase }) => phase !== "off").map(({ name }) => name);
  return (
    <select
      class="account-switch"
      aria-label="Shown account"
      value={shownAccount ?? ""}
      onChange={({ currentTarget }) => location.assign(addressOf(currentTarget.value || undefined, page && link(page)))}
    >
      <option value="">Top-level account</option>
      {[...new Set([...names, ...(shownAccount === undefined ? [] : [shownAccount])])].map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}
