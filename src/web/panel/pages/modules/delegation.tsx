import type { JSX } from "preact";
import { api } from "../../api.ts";
import { useAction, useQuery } from "../../hooks.ts";
import { Notice } from "../../ui.tsx";

interface Props {
  module?: string;
  roomId?: string | undefined;
  onSaved?(): void;
}

/** The switch that lets rooms' admins change their room's values. No module, or no room, stands for all of them. */
export function Delegation({ module, roomId, onSaved }: Props): JSX.Element {
  const delegation = useQuery("config.delegation", { module, roomId });
  const { busy, error, run } = useAction(() => delegation.refresh().then(onSaved));
  const allowed = delegation.data?.allowed === true;
  return (
    <>
      <label class="row">
        <input
          type="checkbox"
          checked={allowed}
          disabled={!delegation.data}
          onChange={() => busy || run(() => api("config.delegate", { module, roomId, allowed: !allowed }))}
        />
        {roomId ? "Let this room's admins change its values" : "Let every room's admins change their room's values"}
        {module ? "" : " of all modules' settings"}
      </label>
      <Notice>{error ?? delegation.error}</Notice>
    </>
  );
}
