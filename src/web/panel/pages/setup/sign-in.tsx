import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { OutputOf } from "../../../../manage/types/operations.ts";
import type { SetupState, SignIn } from "../../../../manage/types/setup.ts";
import { api } from "../../api.ts";
import { splitIds } from "../../format.ts";
import { useAction } from "../../hooks.ts";
import { Button, Card, Choice, Field, Form, Notice } from "../../ui.tsx";
import { ApprovalCard, SsoCard } from "./waiting.tsx";

type Server = OutputOf<"setup.discover"> & { userId: string };
type Props = { state: SetupState; onChange(): Promise<void> };

const METHODS = { oauth: "Code", password: "Password", sso: "Single sign-on", token: "Token" };
const VERBS = { oauth: "Get a code", password: "Sign in", sso: "Start single sign-on", token: "Sign in" };

export function SignInCard({ state, onChange }: Props): JSX.Element {
  const [target, setTarget] = useState(state.userId ?? "");
  const [server, setServer] = useState<Server>();
  const { busy, error, run } = useAction();
  const step = useRef<HTMLDivElement>(null);
  // Each step replaces the control that had the focus.
  useLayoutEffect(() => {
    if (target && document.activeElement === document.body) step.current?.querySelector("input")?.focus();
  }, [server]);
  const discover = (): unknown =>
    run(async () => {
      const given = target.trim();
      setServer({ ...(await api("setup.discover", { target: given })), userId: given.startsWith("@") ? given : "" });
    });
  return (
    <>
      <Card title={state.phase === "failed" ? "Sign in again" : "Sign in to Matrix"}>
        <div class="stack" ref={step}>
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
              <Button type="submit" class="primary" busy={busy}>
                {busy ? "Looking…" : "Continue"}
              </Button>
            </Form>
          )}
        </div>
      </Card>
      {state.ssoUrl && <SsoCard url={state.ssoUrl} onChange={onChange} />}
      {state.approval && <ApprovalCard {...state.approval} />}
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
      oauth: { method: "oauth" },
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
      {method === "oauth" && <p class="muted">You approve a code at your server, in a browser on any device.</p>}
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
      <Button type="submit" class="primary" busy={busy}>
        {busy ? "Signing in…" : VERBS[method]}
      </Button>
    </Form>
  );
}
