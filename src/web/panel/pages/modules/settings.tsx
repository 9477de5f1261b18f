import type { JSX } from "preact";
import { useId, useState } from "preact/hooks";
import type { Assignment, SettingInfo } from "../../../../sdk/protocol.ts";
import { api } from "../../api.ts";
import { useAction, useQuery } from "../../hooks.ts";
import { nameOfRoom, RoomOptions, useRooms } from "../../parts/choices.tsx";
import { Badge, Button, Card, Field, Loaded, Notice } from "../../ui.tsx";
import { Delegation } from "./delegation.tsx";
import { type Control, controlFor, fromDraft, toDraft } from "./fields.ts";

const HOST_HINT = "The module may reach the host that you save here, even a private one";

export function Settings({ module }: { module: string }): JSX.Element {
  const [roomId, setRoomId] = useState<string>();
  const rooms = useRooms();
  const settings = useQuery("config.list", { module, roomId });
  const owned = useQuery("config.rooms", { module });
  const differing = (owned.data ?? []).map((room) => room.roomId);
  const refresh = (): Promise<unknown> => Promise.all([settings.refresh(), owned.refresh()]);
  const hasRooms = roomId !== undefined || settings.data?.some(({ perRoom }) => perRoom);
  return (
    <Card title="Settings">
      {hasRooms && (
        <Field label="Values for">
          <select value={roomId ?? ""} onChange={({ currentTarget }) => setRoomId(currentTarget.value || undefined)}>
            <option value="">The whole bot</option>
            {differing.length > 0 && (
              <optgroup label="Rooms with values of their own">
                {differing.map((id) => (
                  <option key={id} value={id}>
                    {nameOfRoom(rooms, id)}
                  </option>
                ))}
              </optgroup>
            )}
            <optgroup label="Rooms">
              <RoomOptions rooms={rooms.filter((room) => !room.successor && !differing.includes(room.roomId))} />
            </optgroup>
          </select>
        </Field>
      )}
      <Loaded query={settings}>
        {(list) =>
          list.length === 0 ? (
            <p class="muted">It has none.</p>
          ) : (
            list.map((setting) => (
              <Setting key={`${roomId} ${setting.key}`} {...{ module, roomId, setting }} onSaved={refresh} />
            ))
          )
        }
      </Loaded>
      {hasRooms && <Delegation key={roomId} module={module} roomId={roomId} />}
    </Card>
  );
}

function hintFor(control: Control): string {
  if (control.kind === "list") return "One on each line";
  if (control.kind === "json") return "JSON";
  if (control.kind !== "number") return "";
  const { min, max } = control;
  if (min === undefined) return max === undefined ? "" : `At most ${max}`;
  return max === undefined ? `At least ${min}` : `From ${min} to ${max}`;
}

/** Each setting is saved by itself, so that a complaint is about the field beside it. */
function Setting({
  module,
  roomId,
  setting,
  onSaved,
}: {
  module: string;
  roomId: string | undefined;
  setting: SettingInfo;
  onSaved(): Promise<unknown>;
}): JSX.Element {
  const { key, description, required, secret, readonly, host, isOwn, rooms, isSet, schema, value } = setting;
  const id = useId();
  const control = controlFor(schema, value);
  const [edit, setEdit] = useState<string>();
  const [outcome, setOutcome] = useState<string>();
  const { busy, error, run } = useAction(onSaved);
  const draft = edit ?? toDraft(control, value);
  const isChanged = edit !== undefined;

  async function assign(given: () => Assignment, done: string): Promise<void> {
    setOutcome(undefined);
    if (!(await run(() => api("config.set", { module, key, roomId, ...given() })))) return;
    setEdit(undefined);
    setOutcome(done);
  }
  // A secret has a single masked input whatever its schema, so its text is parsed as it would be in chat.
  const save = (text: string): unknown => assign(() => (secret ? { text } : fromDraft(control, text)), "Saved");
  function type(text: string): void {
    setOutcome(undefined);
    setEdit(text);
  }
  function choose(text: string): void {
    type(text);
    void save(text);
  }

  const shared = { id, disabled: readonly, "aria-describedby": `${id}-about`, "aria-invalid": error !== undefined };
  const typed = {
    ...shared,
    value: draft,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => type(currentTarget.value),
  };
  function input(): JSX.Element {
    if (secret)
      return (
        <input
          {...typed}
          type="password"
          autocomplete="new-password"
          placeholder={isSet ? "Set, and never shown" : "Not set"}
        />
      );
    if (control.kind === "switch")
      return (
        <input
          {...shared}
          type="checkbox"
          checked={draft === "true"}
          onChange={() => choose(String(draft !== "true"))}
        />
      );
    if (control.kind === "select")
      return (
        <select {...shared} value={draft} onChange={({ currentTarget }) => type(currentTarget.value)}>
          {draft === "" && <option value="">Not set</option>}
          {control.choices.map((choice) => (
            <option key={toDraft(control, choice)} value={toDraft(control, choice)}>
              {typeof choice === "string" ? choice : JSON.stringify(choice)}
            </option>
          ))}
        </select>
      );
    if (control.kind === "number")
      return <input {...typed} type="number" step="any" min={control.min} max={control.max} />;
    if (control.kind === "text") return <input {...typed} type="text" />;
    return (
      <textarea {...typed} class={control.kind} rows={Math.min(draft.split("\n").length + 1, 10)} spellcheck={false} />
    );
  }

  return (
    <form
      class="setting"
      aria-label={`Setting ${key}`}
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        // A host opens only once an owner has saved it, even if it is the value that is shown already.
        if (isChanged || (host && !secret)) save(draft);
      }}
    >
      <div class="row">
        <label for={id}>{key}</label>
        {required && <Badge tone={isSet ? "plain" : "warn"}>required</Badge>}
        {secret && <Badge>secret</Badge>}
        {readonly && <Badge>read-only</Badge>}
        {host && <Badge tone="warn">host</Badge>}
        {isOwn !== undefined && <Badge>{isOwn ? "this room's" : "bot-wide"}</Badge>}
        {Boolean(rooms) && <Badge>{rooms === 1 ? "1 room has its own" : `${rooms} rooms have their own`}</Badge>}
        <span role="status">{outcome && <Badge tone="good">{outcome}</Badge>}</span>
      </div>
      <small id={`${id}-about`} class="muted">
        {[description, host && HOST_HINT, !secret && hintFor(control)].filter(Boolean).join(" · ")}
      </small>
      <div class="setting-value">
        {input()}
        {(isChanged || (host && !secret && isSet)) && (
          <Button type="submit" class="primary" busy={busy}>
            Save
          </Button>
        )}
        {!readonly && isOwn !== false && (
          <Button
            class="quiet"
            title={isOwn ? "Use the bot-wide value" : "Restore the default"}
            busy={busy}
            onClick={() => assign(() => ({ text: null }), "Default restored")}
          >
            Reset
          </Button>
        )}
      </div>
      <Notice>{error}</Notice>
    </form>
  );
}
