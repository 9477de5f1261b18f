import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { WebhookRoute } from "../../../../sdk/operations/webhooks.ts";
import { api } from "../../api.ts";
import { Copyable } from "../../copyable.tsx";
import { useAction, useQuery } from "../../hooks.ts";
import { Ask } from "../../parts/ask.tsx";
import { nameOfRoom, type Room, RoomOptions, useRooms } from "../../parts/choices.tsx";
import { Badge, Button, Card, Field, Modal, Notice } from "../../ui.tsx";

interface RouteProps {
  route: WebhookRoute;
  rooms: Room[];
  onChange(): Promise<void>;
}

/** Nothing for a module that serves no routes. */
export function Webhooks({ module }: { module: string }): JSX.Element {
  const routes = useQuery("webhooks.list", { module });
  const rooms = useRooms();
  if (!routes.data?.length) return <Notice>{routes.error}</Notice>;
  return (
    <Card title="Webhooks">
      <ul class="items">
        {routes.data.map((route) => (
          <Route key={route.name} route={route} rooms={rooms} onChange={routes.refresh} />
        ))}
      </ul>
    </Card>
  );
}

function Route({ route, rooms, onChange }: RouteProps): JSX.Element {
  const { module, name, method, path, hasSecret, roomId, id } = route;
  return (
    <li class="route">
      <div>
        <code>{`${method} ${path}`}</code> {!hasSecret && <Badge tone="warn">closed until it has a secret</Badge>}
        <span class="subline">
          Posts to {roomId ? nameOfRoom(rooms, roomId) : "no room"}
          {id !== undefined && ` · made by the module as ${id}`}
        </span>
      </div>
      <Ask
        label="Choose a room"
        title={`The room of ${name}`}
        verb="Save"
        work={({ room }) => api("webhooks.setRoom", { module, name, roomId: room || null })}
        onDone={onChange}
      >
        <RoomField rooms={rooms} initial={roomId ?? ""} />
      </Ask>
      <NewSecret route={route} onChange={onChange} />
      {id !== undefined && (
        <Ask
          label="Delete"
          title={`Delete ${name}?`}
          look="danger"
          work={() => api("webhooks.delete", { module, name })}
          onDone={onChange}
        >
          <p>Its address and its secret stop working at once.</p>
        </Ask>
      )}
    </li>
  );
}

function RoomField({ rooms, initial }: { rooms: Room[]; initial: string }): JSX.Element {
  const [room, setRoom] = useState(initial);
  return (
    <Field label="Room" hint="One that the bot has joined. What is sent to this route may be posted there.">
      <select name="room" value={room} onChange={(event) => setRoom(event.currentTarget.value)}>
        <option value="">No room</option>
        <RoomOptions rooms={rooms} />
      </select>
    </Field>
  );
}

function NewSecret({ route: { module, name, path, hasSecret }, onChange }: Omit<RouteProps, "rooms">): JSX.Element {
  const { busy, error, run } = useAction(onChange);
  const [open, setOpen] = useState<{ secret?: string }>();
  const renew = (): unknown => run(async () => setOpen(await api("webhooks.newSecret", { module, name })));
  const close = (): void => setOpen(undefined);
  return (
    <>
      <Button busy={busy} onClick={() => (hasSecret ? setOpen({}) : renew())}>
        New secret
      </Button>
      {!open && <Notice>{error}</Notice>}
      {open && (
        // The `key` remounts the dialog when the secret arrives, which puts the focus back inside it.
        <Modal key={open.secret} title={`The secret of ${name}`} onClose={close}>
          {open.secret ? (
            <>
              <p>
                It is shown this once. Enter it as the sender's secret, token or password, or put it in the header{" "}
                <code>Authorization: Bearer …</code> of requests to <code>{location.origin + path}</code>.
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
              <Button class="primary" busy={busy} onClick={renew}>
                Replace the secret
              </Button>
            )}
          </div>
        </Modal>
      )}
    </>
  );
}
