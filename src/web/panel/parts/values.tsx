import type { JSX } from "preact";
import type { LogLevel } from "../../../sdk/operations/status.ts";
import { formatSpan, formatTime } from "../format.ts";
import { Badge, type Tone } from "../ui.tsx";

const LEVEL_TONES: Record<LogLevel, Tone> = { debug: "plain", info: "plain", warn: "warn", error: "bad" };

export function LevelBadge({ level }: { level: LogLevel }): JSX.Element {
  return <Badge tone={LEVEL_TONES[level]}>{level}</Badge>;
}

/** A time as its distance from now, with the date on hover. */
export function Moment({ at }: { at: number | null }): JSX.Element {
  if (at === null) return <span class="muted">never</span>;
  const ahead = at - Date.now();
  const span = Math.abs(ahead) < 60_000 ? undefined : formatSpan(Math.abs(ahead));
  // The server's clock may be a little ahead of the browser's.
  const text = ahead > 2000 ? `in ${span ?? "under a minute"}` : span ? `${span} ago` : "just now";
  return (
    <time dateTime={new Date(at).toISOString()} title={formatTime(at)}>
      {text}
    </time>
  );
}

const asText = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));

/** JSON of unknown shape: an object as its named fields, and anything else as it is written. */
export function Fields({ of: value }: { of: unknown }): JSX.Element {
  if (value === null || value === undefined || JSON.stringify(value) === "{}") return <span class="muted">none</span>;
  if (typeof value !== "object" || Array.isArray(value)) return <span class="breakable">{asText(value)}</span>;
  return (
    <dl class="field-list">
      {Object.entries(value).map(([name, field]) => (
        <div key={name}>
          <dt>{name}</dt> <dd>{asText(field)}</dd>
        </div>
      ))}
    </dl>
  );
}
