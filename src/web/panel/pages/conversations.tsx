import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { api } from "../api.ts";
import { useQuery } from "../hooks.ts";
import { Ask } from "../parts/ask.tsx";
import { ModuleFilter, nameOfRoom, type Room, useRooms } from "../parts/choices.tsx";
import { PAGE_SIZE, Pager, useTrail } from "../parts/pager.tsx";
import { Fields, Moment } from "../parts/values.tsx";
import { Card, Loaded, Page, Table } from "../ui.tsx";

interface ListProps {
  module: string | undefined;
  rooms: Room[];
}

export function ConversationsPage(): JSX.Element {
  const [module, setModule] = useState<string>();
  const rooms = useRooms();
  return (
    <Page
      title="Conversations"
      lead="Keyboards that wait for a press, and dialogs that wait for an answer."
      actions={<ModuleFilter value={module} onChange={setModule} />}
    >
      <Keyboards key={`keyboards ${module}`} module={module} rooms={rooms} />
      <Dialogs key={`dialogs ${module}`} module={module} rooms={rooms} />
    </Page>
  );
}

function Keyboards({ module, rooms }: ListProps): JSX.Element {
  const trail = useTrail<string>();
  const keyboards = useQuery("keyboards.list", { module, after: trail.cursor, limit: PAGE_SIZE }, 4000);
  return (
    <Card title="Open keyboards">
      <Loaded query={keyboards}>
        {({ items, next }) => (
          <>
            <Table
              rows={items}
              keyOf={({ id }) => id}
              empty="No keyboard is open. One appears here when a module puts buttons on a message."
              columns={{
                Module: (keyboard) => keyboard.module,
                Room: ({ roomId }) => <span class="breakable">{nameOfRoom(rooms, roomId)}</span>,
                Buttons: ({ buttons }) => <span class="breakable">{buttons.join(" ")}</span>,
                Expires: ({ expiresAt }) => <Moment at={expiresAt} />,
                Actions: ({ id, roomId }) => (
                  <Ask
                    label="Close"
                    title="Close this keyboard?"
                    look="danger"
                    work={() => api("keyboards.close", { id })}
                    onDone={keyboards.refresh}
                  >
                    <p>Its buttons in {nameOfRoom(rooms, roomId)} will be taken away. The message stays.</p>
                  </Ask>
                ),
              }}
            />
            <Pager trail={trail} next={next} />
          </>
        )}
      </Loaded>
    </Card>
  );
}

function Dialogs({ module, rooms }: ListProps): JSX.Element {
  const trail = useTrail<string>();
  const dialogs = useQuery("dialogs.list", { module, after: trail.cursor, limit: PAGE_SIZE }, 4000);
  return (
    <Card title="Open dialogs">
      <Loaded query={dialogs}>
        {({ items, next }) => (
          <>
            <Table
              rows={items}
              keyOf={(dialog) => JSON.stringify([dialog.module, dialog.roomId, dialog.userId])}
              empty="No dialog is open. One appears here when a module asks someone a question."
              columns={{
                Module: (dialog) => dialog.module,
                With: ({ userId, roomId }) => (
                  <span class="breakable user-cell">
                    {userId || "Everyone"}
                    <span class="subline">in {roomId ? nameOfRoom(rooms, roomId) : "any room"}</span>
                  </span>
                ),
                State: ({ state }) => <code>{state}</code>,
                Data: ({ data }) => <Fields of={data} />,
                Expires: ({ expiresAt }) => <Moment at={expiresAt} />,
                Actions: ({ module, roomId, userId }) => (
                  <Ask
                    label="End"
                    title="End this dialog?"
                    look="danger"
                    work={() => api("dialogs.end", { module, roomId, userId })}
                    onDone={dialogs.refresh}
                  >
                    <p>
                      {module} will stop waiting for {userId || "the room"}, and forget the answers so far.
                    </p>
                  </Ask>
                ),
              }}
            />
            <Pager trail={trail} next={next} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
