import type { JSX } from "preact";
import { useState } from "preact/hooks";

export const PAGE_SIZE = 20;

/** The cursors of the pages visited so far. A cursor only leads forward, so going back needs the earlier ones. */
interface Trail<Cursor> {
  /** Undefined on the first page. */
  cursor: Cursor | undefined;
  passed: Cursor[];
  setPassed(passed: Cursor[]): void;
}

export function useTrail<Cursor>(): Trail<Cursor> {
  const [passed, setPassed] = useState<Cursor[]>([]);
  return { cursor: passed.at(-1), passed, setPassed };
}

export function Pager<Cursor>({ trail, next }: { trail: Trail<Cursor>; next: Cursor | null }): JSX.Element | null {
  const { passed, setPassed } = trail;
  if (passed.length === 0 && next === null) return null;
  return (
    <div class="row to-end">
      <span class="muted">Page {passed.length + 1}</span>
      <button type="button" disabled={passed.length === 0} onClick={() => setPassed(passed.slice(0, -1))}>
        Previous
      </button>
      <button type="button" disabled={next === null} onClick={() => next !== null && setPassed([...passed, next])}>
        Next
      </button>
    </div>
  );
}
