import "./logs/logs.css";
import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../../base/errors.ts";
import type { LogLevel, LogLine, LogQuery } from "../../../sdk/operations/status.ts";
import { api } from "../api.ts";
import { formatTime } from "../format.ts";
import { link } from "../hooks.ts";
import { ModuleFilter, nameOfRoom, type Room, useRooms } from "../parts/choices.tsx";
import { LevelBadge } from "../parts/values.tsx";
import { Notice, Page } from "../ui.tsx";
import { extended, MOST_LINES, type Tail } from "./logs/tail.ts";
import type { PageProps } from "./props.ts";

const LEVELS: Record<LogLevel, string> = {
  debug: "All levels",
  info: "Info and above",
  warn: "Warnings and errors",
  error: "Errors",
};
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });

export function LogsPage({ path: [module] }: PageProps): JSX.Element {
  const [level, setLevel] = useState<LogLevel>("debug");
  const [isPaused, setPaused] = useState(false);
  const rooms = useRooms();
  const controls = (
    <>
      <ModuleFilter
        value={module}
        also={["Keymoji"]}
        onChange={(name) => location.replace(name ? link("logs", name) : link("logs"))}
      />
      <select aria-label="Level" value={level} onChange={(event) => setLevel(event.currentTarget.value as LogLevel)}>
        {Object.entries(LEVELS).map(([value, choice]) => (
          <option key={value} value={value}>
            {choice}
          </option>
        ))}
      </select>
      <button type="button" class={isPaused ? "primary" : undefined} onClick={() => setPaused(!isPaused)}>
        {isPaused ? "Resume" : "Pause"}
      </button>
    </>
  );
  return (
    <Page title="Logs" lead={`The latest ${MOST_LINES} lines, with secrets masked.`} actions={controls}>
      <Lines key={`${level} ${module}`} filter={{ module, level }} isPaused={isPaused} rooms={rooms} />
    </Page>
  );
}

/** Follows the log for one filter. Even while paused it reads once, so that a new filter shows something. */
function useTail(filter: LogQuery, isPaused: boolean): { lines?: LogLine[] | undefined; error?: string } {
  const tail = useRef<Tail | undefined>(undefined);
  const [state, setState] = useState<ReturnType<typeof useTail>>({});
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let timer: ReturnType<typeof setTimeout> | undefined;
    async function read(): Promise<void> {
      try {
        const answer = await api(
          "logs.read",
          { ...filter, count: MOST_LINES, after: tail.current?.cursor },
          { signal },
        );
        tail.current = tail.current ? extended(tail.current, answer) : answer;
        setState({ lines: tail.current.lines });
      } catch (error) {
        if (!signal.aborted) setState({ lines: tail.current?.lines, error: messageOf(error) });
      }
      if (!isPaused && !signal.aborted) timer = setTimeout(read, 1000);
    }
    if (!isPaused || !tail.current) void read();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [isPaused]);
  return state;
}

function Lines({ filter, isPaused, rooms }: { filter: LogQuery; isPaused: boolean; rooms: Room[] }): JSX.Element {
  const { lines, error } = useTail(filter, isPaused);
  const view = useRef<HTMLDivElement>(null);
  // The view follows new lines only while it is scrolled to the end, so that a user who scrolled up can keep reading.
  const isAtEnd = useRef(true);
  useLayoutEffect(() => {
    if (isAtEnd.current) view.current?.scrollTo(0, view.current.scrollHeight);
  }, [lines?.at(-1)?.id]);
  return (
    <>
      <Notice>{error}</Notice>
      <div
        ref={view}
        class="log-view"
        role="log"
        aria-label="Log lines"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
        tabIndex={0}
        onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
          isAtEnd.current = scrollHeight - scrollTop - clientHeight < 24;
        }}
      >
        {lines?.length === 0 && <p class="empty">No line matches yet. New ones appear here as they are written.</p>}
        {lines?.map(({ id, at, level, module, text, roomId, reference }) => (
          <div key={id} class="log-entry">
            <time title={formatTime(at)}>{CLOCK.format(at)}</time>
            <span>
              <LevelBadge level={level} />
            </span>
            <strong class="breakable">{module}</strong>
            <div>
              <samp>{text}</samp>
              <span class="subline">
                {[roomId && `in ${nameOfRoom(rooms, roomId)}`, reference && `reference ${reference}`]
                  .filter(Boolean)
                  .join(" · ")}
              </span>
            </div>
          </div>
        ))}
      </div>
    </>
  );
}
