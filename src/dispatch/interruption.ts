import type { UserDialogs } from "../features/dialogs/user-dialogs.ts";
import type { Registry } from "../registry/registry.ts";
import type { Conversation } from "../sdk/protocol.ts";
import type { Permits } from "./permits.ts";

/** Ends a user's dialogs as a command of theirs does: all of them, but not a whole room's that they are denied. */
export function interruptDialogs(
  userDialogs: UserDialogs,
  who: Conversation,
  { registry, permits }: { registry: Registry; permits: Permits },
  isOf: (module: string) => boolean = () => true,
): void {
  const shared = userDialogs.active.find(({ userId }) => userId === "");
  const module = shared && registry.module(shared.module);
  if (!module || permits.to(who, module, { kind: "dialog" }).allowed) userDialogs.interrupt(isOf);
  else {
    const [own] = userDialogs.active;
    if (own?.userId && own.module !== module.key && isOf(own.module)) userDialogs.end(own.module, "finish");
  }
}
