import type { JSX } from "preact";
import type { SetupState } from "../../../../manage/types/setup.ts";
import { api } from "../../api.ts";
import { splitIds } from "../../format.ts";
import { useAction } from "../../hooks.ts";
import { Removable } from "../../parts/removable.tsx";
import { Badge, Button, Card, Field, Form, Notice } from "../../ui.tsx";

export function Owners({
  owners: { fixed, added },
  onChange,
}: Pick<SetupState, "owners"> & { onChange(): Promise<void> }): JSX.Element {
  const { busy, error, run } = useAction(onChange);
  const set = (owners: string[]): Promise<boolean> => run(() => api("setup.setOwners", { owners }));
  return (
    <Card title="Owners">
      <p class="muted">Owners may install modules and change anything. A change here restarts the bot.</p>
      {fixed.length + added.length === 0 ? (
        <Notice tone="warn">Only the bot's own account can command it. Add your user id.</Notice>
      ) : (
        <ul class="items">
          {fixed.map((userId) => (
            <li key={`fixed ${userId}`}>
              <span>{userId}</span>
              <Badge>from the config</Badge>
            </li>
          ))}
          {added.map((userId) => (
            <Removable
              key={userId}
              text={userId}
              busy={busy}
              onRemove={() => set(added.filter((other) => other !== userId))}
            />
          ))}
        </ul>
      )}
      <Form inline onSubmit={async ({ ids = "" }, form) => (await set([...added, ...splitIds(ids)])) && form.reset()}>
        <Field label="Another owner">
          <input name="ids" required placeholder="@you:example.org" autocapitalize="off" />
        </Field>
        <Button type="submit" busy={busy}>
          Add
        </Button>
      </Form>
      <Notice>{error}</Notice>
    </Card>
  );
}
