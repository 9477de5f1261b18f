import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { api } from "../../api.ts";
import { useAction, useQuery } from "../../hooks.ts";
import { type Room, RoomOptions } from "../../parts/choices.tsx";
import { Button, Card, Field, Form, Loaded, Notice } from "../../ui.tsx";
import { Delegation } from "../modules/delegation.tsx";

export function RoomSettings({ rooms }: { rooms: Room[] }): JSX.Element {
  const [chosen, setChosen] = useState<string>();
  // A decision for all rooms replaces each room's own, which is then read again.
  const [round, setRound] = useState(0);
  const roomId = (rooms.find((room) => room.roomId === chosen) ?? rooms[0])?.roomId;
  return (
    <Card title="Room settings">
      <Field label="Room">
        <select value={roomId} onChange={(event) => setChosen(event.currentTarget.value)}>
          <RoomOptions rooms={rooms} />
        </select>
      </Field>
      {roomId && <Settings key={roomId} roomId={roomId} />}
      {roomId && <Delegation key={`admins ${roomId} ${round}`} roomId={roomId} />}
      <Delegation onSaved={() => setRound(round + 1)} />
    </Card>
  );
}

function Settings({ roomId }: { roomId: string }): JSX.Element {
  const options = useQuery("rooms.options", { roomId });
  const saving = useAction(options.refresh);
  const [draft, setDraft] = useState<string>();
  const [isSaved, setSaved] = useState(false);
  async function save({ prefix, refusals }: Record<string, string>): Promise<void> {
    const typed = prefix?.trim() || null;
    // Each call is a line in the audit log, so only what has changed is sent.
    if ((typed ?? options.data?.defaultPrefix) !== options.data?.prefix)
      await api("rooms.setPrefix", { roomId, prefix: typed });
    if (refusals !== options.data?.refusals)
      await api("rooms.setRefusals", { roomId, refusals: refusals === "silent" ? "silent" : "explained" });
  }
  return (
    <Loaded query={options}>
      {({ prefix, defaultPrefix, refusals }) => (
        <Form onSubmit={async (values) => setSaved(await saving.run(() => save(values)))}>
          <Field label="Prefix" hint={`Left empty, it is the default, as in ${defaultPrefix}help.`}>
            <input
              name="prefix"
              defaultValue={prefix === defaultPrefix ? "" : prefix}
              placeholder={defaultPrefix}
              onInput={() => setSaved(false)}
            />
          </Field>
          <Field label="When a command is refused">
            <select
              name="refusals"
              value={draft ?? refusals}
              onChange={(event) => {
                setDraft(event.currentTarget.value);
                setSaved(false);
              }}
            >
              <option value="explained">Say why</option>
              <option value="silent">Stay silent</option>
            </select>
          </Field>
          <Notice>{saving.error}</Notice>
          <div class="row">
            <Button type="submit" busy={saving.busy}>
              Save
            </Button>
            <span class="muted" role="status">
              {isSaved && "Saved."}
            </span>
          </div>
        </Form>
      )}
    </Loaded>
  );
}
