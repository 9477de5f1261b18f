import "./setup/setup.css";
import type { JSX } from "preact";
import type { SetupState } from "../../../manage/types/setup.ts";
import { Copyable } from "../copyable.tsx";
import { link, type Query } from "../hooks.ts";
import { Card, Loaded, Notice, Page } from "../ui.tsx";
import { Devices, NewRecoveryKey } from "./setup/identity.tsx";
import { Owners } from "./setup/owners.tsx";
import { SignInCard } from "./setup/sign-in.tsx";

export function SetupPage({ setup }: { setup: Query<SetupState> }): JSX.Element {
  const { refresh } = setup;
  return (
    <Page title="Account" lead="The bot's Matrix account, and who may command it.">
      <Loaded query={{ ...setup, error: undefined }}>
        {(state) => (
          <div class="account">
            {state.recoveryKey && <NewRecoveryKey recoveryKey={state.recoveryKey} onChange={refresh} />}
            {state.phase === "failed" && <Notice>The bot has stopped. {state.problem}</Notice>}
            {state.phase === "setup" && <Notice>{state.problem}</Notice>}
            {(state.phase === "setup" || state.phase === "failed") && <SignInCard state={state} onChange={refresh} />}
            {state.phase === "starting" && (
              <Card title="Starting">
                <p class="muted">The bot is reaching its homeserver and loading its modules.</p>
                <progress aria-label="Starting" />
                <Notice tone="warn">{state.problem}</Notice>
              </Card>
            )}
            {state.phase === "running" && <NextSteps userId={state.userId ?? ""} prefix={state.prefix} />}
            <Notice tone="warn">{state.identityProblem}</Notice>
            {state.phase !== "setup" && <Owners owners={state.owners} onChange={refresh} />}
            {state.phase === "running" && state.identity !== "off" && (
              <Devices key={state.identity} identity={state.identity} onChange={refresh} />
            )}
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function NextSteps({ userId, prefix }: { userId: string; prefix: string }): JSX.Element {
  return (
    <Card title="The bot is running">
      <Copyable value={userId} />
      <ol class="steps">
        <li>From an owner's account, invite it to a room or start a chat with it.</li>
        <li>
          Say <code>{prefix}help</code> there, to see what it can do.
        </li>
        <li>
          Give it more to do under <a href={link("modules")}>Modules</a>.
        </li>
      </ol>
    </Card>
  );
}
