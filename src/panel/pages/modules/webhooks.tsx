import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { WebhookRoute } from "../../../api/webhooks.ts";
import { api } from "../../api.ts";
import { Copyable } from "../../copyable.tsx";
import { useAction, useQuery } from "../../hooks.ts";
import { Badge, Card, Modal, Notice } from "../../ui.tsx";

/** Nothing for a module that serves no routes. */
export function Webhooks({ module }: { module: string }): JSX.Element {
  const routes = useQuery("webhooks.list", { module });
  const { busy, error, run } = useAction(routes.refresh);
  const [open, setOpen] = useState<WebhookRoute & { secret?: string }>();
  const renew = ({ name }: WebhookRoute): unknown =>
    run(async () => setOpen(await api("webhooks.newSecret", { module, name })));
  const rooms = useQuery("rooms.list", {}).data ?? [];
  const move = ({ name }: WebhookRoute, roomId: string): unknown =>
    run(() => api("webhooks.setRoom", { module, name, roomId: roomId || null }));
  const close = (): void => setOpen(undefined);
  if (!routes.data?.length) return <Notice>{routes.error}</Notice>;
  return (
    <Card title="Webhooks">
      <ul class="items">
        {routes.data.map((route) => (
          <li key={route.name}>
            <div>
              <code>{`${route.method} ${route.path}`}</code>{" "}
              {!route.hasSecret && <Badge tone="warn">closed until it has a secret</Badge>}
            </div>
            <select
              aria-label={`The room of ${route.name}`}
              value={route.roomId ?? ""}
              disabled={busy}
              onChange={(event) => move(route, event.currentTarget.value)}
            >
              <option value="">Posts to no room</option>
              {rooms.map(({ roomId, name }) => (
                <option key={roomId} value={roomId}>{`Posts to ${name ?? roomId}`}</option>
              ))}
            </select>
            <button type="button" disabled={busy} onClick={() => (route.hasSecret ? setOpen(route) : renew(route))}>
              New secret
            </button>
          </li>
        ))}
      </ul>
      {!open && <Notice>{error}</Notice>}
      {open && (
        <Modal title={`The secret of ${open.name}`} onClose={close}>
          {open.secret ? (
            <>
              <p>
                It is shown this once. Have the sender put it in the header <code>Authorization: Bearer …</code> of its
                requests to <code>{location.origin + open.path}</code>.
              </p>
              <Copyable value={open.secret} />
            </>
          ) : (
            <p>The present secret stops working at once, and whatever uses it will need the new one.</p>
          )}
          <Notice>{error}</Notice>
          <div class="row decision">
            <button type="button" onClick={close}>
              {open.secret ? "Done" : "Cancel"}
            </button>
            {!open.secret && (
              <button type="button" class="primary" disabled={busy} onClick={() => renew(open)}>
                Replace the secret
              </button>
            )}
          </div>
        </Modal>
      )}
    </Card>
  );
}
