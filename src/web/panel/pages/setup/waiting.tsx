// What is shown while a sign-in waits for the user at another site.
import type { JSX } from "preact";
import { api } from "../../api.ts";
import { Copyable } from "../../copyable.tsx";
import { useAction } from "../../hooks.ts";
import { Button, Card, Field, Form, Notice } from "../../ui.tsx";

function Directions({ address }: { address: string }): JSX.Element {
  return (
    <p>
      {/* The address comes from the homeserver. */}
      <a href={/^https?:\/\//i.test(address) ? address : undefined} target="_blank" rel="noreferrer">
        Open the sign-in page
      </a>{" "}
      and sign in as the bot. This page goes on by itself when you have.
    </p>
  );
}

export function ApprovalCard({ address, code }: { address: string; code: string }): JSX.Element {
  return (
    <Card title="Approve this code">
      <Copyable value={code} />
      <Directions address={address} />
      <p class="subline">On another device, go to {address}</p>
    </Card>
  );
}

export function SsoCard({ url, onChange }: { url: string; onChange(): Promise<void> }): JSX.Element {
  const { busy, error, run } = useAction(onChange);
  return (
    <Card title="Finish at your provider">
      <Directions address={url} />
      <details>
        <summary>It ended on a page that cannot be reached</summary>
        <Form onSubmit={({ address = "" }) => run(() => api("setup.finishSso", { address: address.trim() }))}>
          <Field label="That page's address" hint="This happens when the bot runs on another machine.">
            <input name="address" required autocomplete="off" />
          </Field>
          <Notice>{error}</Notice>
          <Button type="submit" busy={busy}>
            Finish
          </Button>
        </Form>
      </details>
    </Card>
  );
}
