import type { JSX } from "preact";
import type { JoinedRoom } from "../../../sdk/operations/membership.ts";
import { api } from "../api.ts";
import { type Query, useQuery } from "../hooks.ts";
import { Ask } from "../parts/ask.tsx";
import { Moment } from "../parts/values.tsx";
import { Card, Field, Loaded, Page, Table } from "../ui.tsx";

const EVERY_MS = 3000;

export function RoomsPage(): JSX.Element {
  const rooms = useQuery("rooms.list", {}, EVERY_MS);
  const join = (
    <Ask
      label="Join a room"
      title="Join a room"
      work={({ room = "" }) => api("rooms.join", { room })}
      onDone={rooms.refresh}
    >
      <Field label="Room" hint="Its alias, its id or a link to it. A private room must invite the bot first.">
        <input name="room" required placeholder="#tea:example.org" autocapitalize="off" />
      </Field>
    </Ask>
  );
  return (
    <Page title="Rooms" lead="Where the bot is, and where it has been invited." actions={join}>
      <Invitations />
      <Joined rooms={rooms} />
    </Page>
  );
}

function Invitations(): JSX.Element {
  const invitations = useQuery("rooms.invitations", {}, EVERY_MS);
  return (
    <Card title="Invitations">
      <Loaded query={invitations}>
        {(rows) => (
          <Table
            rows={rows}
            keyOf={({ roomId }) => roomId}
            empty="None is waiting. The bot accepts those of its owners, and of whomever invitations.from names."
            columns={{
              Room: ({ roomId, name, problem }) => (
                <span class="breakable user-cell">
                  {name ?? roomId}
                  {name && <span class="subline">{roomId}</span>}
                  {problem && <span class="subline">{problem}</span>}
                </span>
              ),
              From: ({ inviter }) => <span class="breakable">{inviter}</span>,
              Received: ({ at }) => <Moment at={at} />,
              Actions: ({ roomId, inviter }) => (
                <div class="row">
                  <Ask
                    label="Accept"
                    title="Join this room?"
                    work={() => api("rooms.join", { room: roomId })}
                    onDone={invitations.refresh}
                  >
                    <p>The bot will join the room of {inviter}, and its modules will see what is said there.</p>
                  </Ask>
                  <Ask
                    label="Reject"
                    title="Reject this invitation?"
                    look="danger"
                    work={() => api("rooms.leave", { roomId })}
                    onDone={invitations.refresh}
                  >
                    <p>{inviter} can invite the bot again.</p>
                  </Ask>
                </div>
              ),
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}

function Joined({ rooms }: { rooms: Query<JoinedRoom[]> }): JSX.Element {
  return (
    <Card title="Joined">
      <Loaded query={rooms}>
        {(rows) => (
          <Table
            rows={rows}
            keyOf={({ roomId }) => roomId}
            empty="The bot is in no room yet. Invite it to one."
            columns={{
              Room: ({ roomId, name, successor }) => (
                <span class="breakable user-cell">
                  {name ?? roomId}
                  {name && <span class="subline">{roomId}</span>}
                  {successor && <span class="subline">Replaced by {successor}</span>}
                </span>
              ),
              Encrypted: ({ encrypted }) => (encrypted ? "Yes" : "No"),
              Actions: ({ roomId, name }) => (
                <Ask
                  label="Leave"
                  title="Leave this room?"
                  look="danger"
                  work={() => api("rooms.leave", { roomId })}
                  onDone={rooms.refresh}
                >
                  <p>The keyboards and dialogs in {name ?? roomId} will end.</p>
                </Ask>
              ),
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}
