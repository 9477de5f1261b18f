import "./playground/playground.css";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Persona, PlaygroundMessage, PlaygroundState } from "../../../manage/types/playground.ts";
import type { SetupState } from "../../../manage/types/setup.ts";
import { api } from "../api.ts";
import { DropTarget, encodeFile } from "../files.tsx";
import { link, type Query, useAction } from "../hooks.ts";
import { Choice, Notice, Page } from "../ui.tsx";
import { Composer } from "./playground/composer.tsx";
import { Inspector } from "./playground/inspector.tsx";
import { usePlayground } from "./playground/state.ts";
import { Timeline } from "./playground/timeline.tsx";

const PERSONAS = [
  ["owner", "Owner"],
  ["guest", "Guest"],
] as const;

export function PlaygroundPage({ setup }: { setup: Query<SetupState> }): JSX.Element {
  const { state, error, take } = usePlayground();
  const [persona, setPersona] = useState<Persona>("owner");
  const [replyTo, setReplyTo] = useState<PlaygroundMessage>();
  const action = useAction();
  const act = (work: () => Promise<PlaygroundState>): Promise<boolean> => action.run(async () => take(await work()));

  function say(text: string): Promise<boolean> {
    setReplyTo(undefined);
    return act(() => api("playground.say", { as: persona, text, replyToId: replyTo?.id }));
  }
  const tap = (messageId: string, key: string): unknown =>
    act(() => api("playground.tap", { as: persona, messageId, key }));
  const drop = (file: File): unknown =>
    act(async () => api("playground.drop", { as: persona, ...(await encodeFile(file)) }));
  function reset(): void {
    setReplyTo(undefined);
    void act(() => api("playground.reset", {}));
  }

  return (
    <Page title="Playground" lead="Real modules in the real sandbox, with scratch data. Nothing here reaches Matrix.">
      {setup.data?.phase === "setup" && (
        <p class="invitation">
          The bot has no account yet. When you have had a look, <a href={link("setup")}>sign in to Matrix</a>.
        </p>
      )}
      <div class="playground">
        <section class="card chat" aria-label="Chat">
          <header class="card-head">
            <div class="row">
              <span class="muted">Chat as</span>
              <Choice label="Chat as" options={PERSONAS} value={persona} onChange={setPersona} />
            </div>
            <button type="button" class="quiet" onClick={reset} disabled={!state}>
              Reset
            </button>
          </header>
          {state ? (
            <Timeline state={state} persona={persona} onTap={tap} onReply={setReplyTo} onSay={say} />
          ) : (
            <p class="timeline-blank muted">{error ? "" : "Starting the playground…"}</p>
          )}
          <Notice>{action.error ?? error}</Notice>
          {state && (
            <Composer
              state={state}
              persona={persona}
              replyTo={replyTo}
              isBusy={action.busy}
              onCancelReply={() => setReplyTo(undefined)}
              onSay={say}
              onFile={drop}
            />
          )}
        </section>
        {state && <Inspector state={state} />}
      </div>
      <DropTarget onFile={drop}>Drop a module's file or zip to try it</DropTarget>
    </Page>
  );
}
