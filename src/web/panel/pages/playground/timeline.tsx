import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import type { Persona, PlaygroundMessage, PlaygroundState } from "../../../../manage/types/playground.ts";
import { fromMarkup } from "../../markup.ts";
import { Chips } from "./chips.tsx";
import { starters } from "./commands.ts";
import { NAMES } from "./names.ts";

const NEAR_END_PX = 60;

interface Handlers {
  persona: Persona;
  onTap(messageId: string, key: string): void;
  onReply(message: PlaygroundMessage): void;
}

export function Timeline({
  state,
  onSay,
  ...handlers
}: Handlers & { state: PlaygroundState; onSay(text: string): void }): JSX.Element {
  const { messages } = state;
  const list = useRef<HTMLDivElement>(null);
  const follows = useRef(true);
  const lastSaid = messages.findLast(({ from }) => from !== "bot")?.id;
  useLayoutEffect(() => {
    follows.current = true;
  }, [lastSaid]);
  useLayoutEffect(() => {
    const element = list.current;
    if (!element || messages.length === 0) return;
    const follow = (): void => {
      if (follows.current) element.scrollTo(0, element.scrollHeight);
    };
    follow();
    // A phone's keyboard and a longer draft both shrink the list.
    const observer = new ResizeObserver(follow);
    observer.observe(element);
    return () => observer.disconnect();
  }, [messages]);
  return (
    <div
      ref={list}
      class="timeline"
      role="log"
      aria-label="Messages"
      onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
        follows.current = scrollHeight - scrollTop - clientHeight < NEAR_END_PX;
      }}
    >
      {messages.length === 0 && (
        <div class="welcome">
          <h2>Reactions are the buttons</h2>
          <p class="muted">Pick a command, then press the emoji under the answer.</p>
          {starters(state).map(({ icon, name, text, about }) => (
            <button key={name} type="button" onClick={() => onSay(text)}>
              <span aria-hidden="true">{icon}</span>
              <b>{name}</b>
              <span class="muted">{about}</span>
            </button>
          ))}
          <p class="muted">Or drop your own module's file or zip here.</p>
        </div>
      )}
      {messages.map((message, index) => (
        <Message
          key={message.id}
          message={message}
          // An answer to the message just above it needs no quotation.
          quoted={
            message.from === "bot" && messages[index - 1]?.id === message.replyToId
              ? undefined
              : messages.find(({ id }) => id === message.replyToId)
          }
          {...handlers}
        />
      ))}
    </div>
  );
}

function Message({
  message,
  quoted,
  persona,
  onTap,
  onReply,
}: Handlers & { message: PlaygroundMessage; quoted: PlaygroundMessage | undefined }): JSX.Element {
  const { id, from, body, html, file, edited, reactions } = message;
  const markup = useMemo(() => (html === undefined ? undefined : fromMarkup(html)), [html]);
  return (
    <article class={`message from-${from}`} aria-label={NAMES[from]}>
      {from === "bot" ? (
        <img class="avatar" src="/icon.svg" alt="" />
      ) : (
        <span class="avatar" aria-hidden="true">
          {NAMES[from][0]}
        </span>
      )}
      <div class="message-main">
        <header>
          <b>{NAMES[from]}</b>
          {edited && <small class="muted">edited</small>}
          <button type="button" class="quiet reply" onClick={() => onReply(message)}>
            Reply
          </button>
        </header>
        {quoted && <Quotation message={quoted} />}
        {file?.dataUrl && <img class="picture" src={file.dataUrl} alt={file.name} />}
        {file && !file.dataUrl && <p class="attachment">📎 {file.name}</p>}
        {markup ? <div class="markup">{markup}</div> : body !== file?.name && <p class="verbatim">{body}</p>}
        {reactions.length > 0 && <Chips reactions={reactions} persona={persona} onTap={(key) => onTap(id, key)} />}
      </div>
    </article>
  );
}

export function Quotation({ message }: { message: PlaygroundMessage }): JSX.Element {
  return (
    <p class="quotation">
      <b>{NAMES[message.from]}</b> {message.body}
    </p>
  );
}
