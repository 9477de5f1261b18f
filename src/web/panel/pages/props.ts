import type { OutputOf } from "../../../manage/types/operations.ts";
import type { SetupState } from "../../../manage/types/setup.ts";
import type { Query } from "../hooks.ts";

export interface PageProps {
  /** The segments of the address after the page's own. */
  path: string[];
  setup: Query<SetupState>;
  accounts: Query<OutputOf<"accounts.list">>;
}
