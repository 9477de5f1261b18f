import "./parts.css";
import type { JSX } from "preact";
import { formatSpan, formatTime } from "../format.ts";

/** A time as its distance from now, with the date on hover. */
export function Moment({ at, otherwise = "never" }: { at: number | null; otherwise?: string }): JSX.Element {
  if (at === null) return <span class="muted">{otherwise}</span>;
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
