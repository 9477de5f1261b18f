import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { OutputOf } from "../../../api/operations.ts";
import type { SetupState, SignIn } from "../../../api/setup.ts";
import { api } from "../../api.ts";
import { useAction } from "../../hooks.ts";
import { Card, Choice, Field, Form, Notice } from "../../ui.tsx";
import { splitIds } from "./owners.tsx";

type Server = OutputOf<"setup.discover"> & { userId: string };
type Props = { state: SetupState; onChange(): void };

const METHODS = { password: "Password", sso: "Single sign-on", token: "Token" };

export function SignInCard({ state, onChange }: Props): JSX.Element {
  const [target, setTarget] = useState(state.userId ?? "");
  const [server, setServer] = useState<Server>();
  const { busy, error, run } = useAction();
  const discover = (): unknown =>
    run(async () => {
      const given = target.trim();
      setServer({ ...(await api("setup.discover", { target: given })), userId: given.startsWith("@") ? given : "" });
    });
  return (
    <>
      <Card title={state.phase === "failed" ? "Sign in again" : "Sign in to Matrix"}>
        {server ? (
          <>
            <div class="card-head server">
              {server.homeserver}
              <button type="button" class="quiet" onClick={() => setServer(undefined)}>
                Change
              </button>
            </div>
            <Credentials server={server} state={state} onChange={onChange} />
          </>
        ) : (
          <Form onSubmit={discover}>
            <p class="muted">
              The bot needs an account, best one of its own. Register it with any Matrix client, then name it here.
            </p>
            <Field label="Account or server" hint="A user id, a server's name, or a homeserver's address.">
              <input
                required
                value={target}
                placeholder="@bot:example.org"
                autocapitalize="off"
                spellcheck={false}
                onInput={({ currentTarget }) => setTarget(currentTarget.value)}
              />
            </Field>
            <Notice>{error}</Notice>
            <button type="submit" class="primary" disabled={busy}>
              {busy ? "Looking…" : "Continue"}
            </button>
          </Form>
        )}
      </Card>
      {state.ssoUrl && <SsoCard url={state.ssoUrl} onChange={onChange} />}
    </>
  );
}

function Credentials({ server, state, onChange }: Props & { server: Server }): JSX.Element {
  const { homeserver, methods } = server;
  const [method, setMethod] = useState<SignIn["method"]>(methods[0] ?? "token");
  const { busy, error, run } = useAction(onChange);
  function signIn({ userId = "", password = "", accessToken = "", owners = "" }: Record<string, string>): void {
    const proofs = {
      password: { method: "password", userId: userId.trim(), password },
      token: { method: "token", accessToken: accessToken.trim() },
      sso: { method: "sso" },
    } as const;
    void run(() => api("setup.signIn", { homeserver, owners: splitIds(owners), ...proofs[method] }));
  }
  const { fixed, added } = state.owners;
  return (
    <Form onSubmit={signIn}>
      <Choice
        label="How to sign in"
        options={methods.map((one) => [one, METHODS[one]] as const)}
        value={method}
        onChange={setMethod}
      />
      {method === "password" && (
        <>
          <Field label="The bot's user id">
            <input name="userId" required defaultValue={server.userId} autocomplete="username" autocapitalize="off" />
          </Field>
          <Field label="The bot's password" hint="It is used to sign in, and is not kept.">
            <input name="password" type="password" required autocomplete="current-password" />
          </Field>
        </>
      )}
      {method === "token" && (
        <Field label="Access token" hint="Of a session that no other client uses, as encryption keys belong to one.">
          <input name="accessToken" type="password" required autocomplete="off" />
        </Field>
      )}
      <Field
        label="Owners"
        hint={
          fixed.length > 0
            ? `Any besides those in config.yaml: ${fixed.join(", ")}.`
            : "Your own user id, and any others with commas between. Owners may install modules and change anything."
        }
      >
        <input name="owners" defaultValue={added.join(", ")} placeholder="@you:example.org" autocapitalize="off" />
      </Field>
      <Notice>{error}</Notice>
      <button type="submit" class="primary" disabled={busy}>
        {busy ? "Signing in…" : method === "sso" ? "Start single sign-on" : "Sign in"}
      </button>
    </Form>
  );
}

function SsoCard({ url, onChange }: { url: string; onChange(): void }): JSX.Element {
  const { busy, error, run } = useAction(onChange);
  return (
    <Card title="Finish at your provider">
      <p>
        {/* The address comes from the homeserver. */}
        <a href={/^https?:\/\//i.test(url) ? url : undefined} target="_blank" rel="noreferrer">
          Open the sign-in page
        </a>{" "}
        and sign in as the bot. This page goes on by itself when you have.
      </p>
      <details>
        <summary>It ended on a page that cannot be reached</summary>
        <Form onSubmit={({ address = "" }) => run(() => api("setup.finishSso", { address: address.trim() }))}>
          <Field label="That page's address" hint="This happens when the bot runs on another machine.">
            <input name="address" required autocomplete="off" />
          </Field>
          <Notice>{error}</Notice>
          <button type="submit" disabled={busy}>
            Finish
          </button>
        </Form>
      </details>
    </Card>
  );
}
