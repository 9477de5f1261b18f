import "./access/access.css";
import type { JSX } from "preact";
import { useQuery } from "../hooks.ts";
import { useRooms } from "../parts/choices.tsx";
import { Card, Page } from "../ui.tsx";
import { Explain } from "./access/explain.tsx";
import { Roles } from "./access/roles.tsx";
import { RoomSettings } from "./access/room.tsx";
import { Rules } from "./access/rules.tsx";
import type { PageProps } from "./props.ts";

export function AccessPage({ setup }: PageProps): JSX.Element {
  const roles = useQuery("roles.list", {}, 10_000);
  const rules = useQuery("rules.list", {}, 10_000);
  const rooms = useRooms();
  const { fixed = [], added = [] } = setup.data?.owners ?? {};
  return (
    <Page title="Access" lead="Who may use what, and where. Owners may always do everything.">
      <Roles owners={[...new Set([...fixed, ...added])]} roles={roles} />
      <Rules rules={rules} roles={roles.data ?? []} rooms={rooms} />
      {rooms.length > 0 ? (
        <div class="columns">
          <Explain rooms={rooms} grounds={JSON.stringify([roles.data, rules.data])} />
          <RoomSettings rooms={rooms} />
        </div>
      ) : (
        <Card title="Rooms">
          <p class="empty">
            Invite the bot to a room. You can then set its prefix here, and ask who may do what in it.
          </p>
        </Card>
      )}
    </Page>
  );
}
