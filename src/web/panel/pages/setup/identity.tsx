import type { JSX } from "preact";
import type { SetupState } from "../../../../manage/types/setup.ts";
import { api } from "../../api.ts";
import { Copyable } from "../../copyable.tsx";
import { useAction, useQuery } from "../../hooks.ts";
import { Badge, Button, Card, Field, Form, Loaded, Notice } from "../../ui.tsx";

const TRUST = {
  signed: ["good", "Signed"],
  verified: ["good", "Verified"],
  unverified: ["warn", "Not verified"],
  unencrypted: ["plain", "No encryption"],
} as const;

export function NewRecoveryKey({
  recoveryKey,
  onChange,
}: {
  recoveryKey: string;
  onChange(): Promise<void>;
}): JSX.Element {
  const { busy, error, run } = useAction(onChange);
  return (
    <Card title="Save the recovery key" actions={<Badge tone="warn">Shown once</Badge>}>
      <p class="muted">
        With it, a new device of this account can prove that it is the bot. Keep it in a password manager.
      </p>
      <Copyable value={recoveryKey} />
      <Form onSubmit={() => run(() => api("setup.acknowledgeRecoveryKey", {}))}>
        <Notice>{error}</Notice>
        <Button type="submit" class="primary" busy={busy}>
          I have saved it
        </Button>
      </Form>
    </Card>
  );
}

export function Devices({
  identity,
  onChange,
}: Pick<SetupState, "identity"> & { onChange(): Promise<void> }): JSX.Element {
  const devices = useQuery("devices.list", {});
  const { busy, error, run } = useAction(onChange);
  return (
    <Card title="Devices">
      {identity === "pending" && <p class="muted">The bot is setting up its encryption identity.</p>}
      {identity === "unsigned" && (
        <>
          <Notice tone="warn">
            Others see the bot's device as unverified. The account's recovery key lets the bot sign it.
          </Notice>
          <Form inline onSubmit={({ key = "" }) => run(() => api("devices.recover", { key }))}>
            <Field label="Recovery key or passphrase">
              <input name="key" type="password" required autocomplete="off" />
            </Field>
            <Button type="submit" class="primary" busy={busy}>
              Sign this device
            </Button>
          </Form>
          <Notice>{error}</Notice>
        </>
      )}
      <Loaded query={devices}>
        {(list) => (
          <ul class="items">
            {list.map(({ id, name, isCurrent, trust }) => (
              <li key={id}>
                <div>
                  <p>{name || "Unnamed"}</p>
                  <small class="muted">{isCurrent ? `${id} · this bot` : id}</small>
                </div>
                <Badge tone={TRUST[trust][0]}>{TRUST[trust][1]}</Badge>
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}
