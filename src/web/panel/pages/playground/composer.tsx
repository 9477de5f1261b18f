import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Persona, PlaygroundMessage, PlaygroundState } from "../../../../manage/types/playground.ts";
import { FileButton } from "../../files.tsx";
import { completions, starters } from "./commands.ts";
import { Quotation } from "./timeline.tsx";

interface Props {
  state: PlaygroundState;
  persona: Persona;
  replyTo: PlaygroundMessage | undefined;
  isBusy: boolean;
  onCancelReply(): void;
  /** Resolves to whether it was sent. */
  onSay(text: string): Promise<boolean>;
  onFile(file: File): void;
}

export function Composer({ state, persona, replyTo, isBusy, onCancelReply, onSay, onFile }: Props): JSX.Element {
  const [draft, setDraft] = useState("");
  const [cursor, setCursor] = useState<number | "closed">(-1);
  const input = useRef<HTMLTextAreaElement>(null);
  useLayoutEffect(() => replyTo && input.current?.focus(), [replyTo]);
  const offered = cursor === "closed" ? [] : completions(draft, state);
  const index = cursor === "closed" ? -1 : cursor;

  function type(text: string): void {
    setDraft(text);
    setCursor(-1);
  }
  function complete(name: string): void {
    type(`${state.prefix}${name} `);
    input.current?.focus();
  }
  async function send(): Promise<void> {
    const text = input.current?.value.trim();
    if (!text) return;
    type("");
    if (!(await onSay(text))) setDraft((since) => since || text);
  }
  function onKeyDown(event: KeyboardEvent): void {
    const { key, shiftKey, isComposing } = event;
    if (isComposing || shiftKey) return;
    const chosen = offered[key === "Tab" ? Math.max(index, 0) : index];
    if (chosen && (key === "Tab" || key === "Enter")) complete(chosen.name);
    else if (key === "Enter") void send();
    else if (key === "Escape") offered.length > 0 ? setCursor("closed") : onCancelReply();
    else if (offered.length > 0 && key === "ArrowDown") setCursor((index + 1) % offered.length);
    else if (offered.length > 0 && key === "ArrowUp") setCursor((index > 0 ? index : offered.length) - 1);
    else return;
    event.preventDefault();
  }

  return (
    <div class="composer" aria-busy={isBusy}>
      {offered.length > 0 && (
        <div id="completions" class="completions" role="listbox" aria-label="Commands">
          {offered.map(({ name, usage, help }, at) => (
            <button
              key={name}
              id={`completion-${at}`}
              type="button"
              role="option"
              tabIndex={-1}
              aria-selected={at === index}
              onClick={() => complete(name)}
            >
              <b>{state.prefix + name}</b> {usage} <span class="muted">{help}</span>
            </button>
          ))}
        </div>
      )}
      {replyTo ? (
        <div class="replying">
          <Quotation message={replyTo} />
          <button type="button" class="quiet" aria-label="Cancel the reply" onClick={onCancelReply}>
            ✕
          </button>
        </div>
      ) : (
        state.messages.length > 0 && (
          <div class="starters">
            {starters(state).map(({ name, text }) => (
              <button key={name} type="button" title={text} onClick={() => onSay(text)}>
                {name}
              </button>
            ))}
          </div>
        )
      )}
      <div class="compose">
        <FileButton onFile={onFile} aria-label="Send a module or a file" title="Send a module or a file">
          📎
        </FileButton>
        <textarea
          ref={input}
          rows={1}
          value={draft}
          aria-label="Message"
          aria-autocomplete="list"
          aria-controls={offered.length > 0 ? "completions" : undefined}
          aria-activedescendant={offered[index] && `completion-${index}`}
          autocapitalize="off"
          enterkeyhint="send"
          placeholder={`Write as the ${persona}`}
          onInput={({ currentTarget }) => type(currentTarget.value)}
          onKeyDown={onKeyDown}
        />
        <button type="button" class="primary" onClick={send}>
          Send
        </button>
      </div>
    </div>
  );
}
