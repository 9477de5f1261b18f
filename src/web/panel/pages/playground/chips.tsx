import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Persona, PlaygroundMessage } from "../../../../manage/types/playground.ts";
import { chipsBeforeFold } from "../../../../matrix/content/chip-row.ts";
import { NAMES } from "./names.ts";

interface Props {
  reactions: PlaygroundMessage["reactions"];
  persona: Persona;
  onTap(key: string): void;
}

/** The reactions under a message, counted and folded as in Element Web. */
export function Chips({ reactions, persona, onTap }: Props): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  const row = useRef<HTMLDivElement>(null);
  const fold = chipsBeforeFold(reactions.length);
  const shown = showsAll ? reactions : reactions.slice(0, fold);
  // "Show all" disappears when it is pressed, so the focus goes on to the first chip that it hid.
  useLayoutEffect(() => {
    if (showsAll) row.current?.querySelectorAll("button")[fold]?.focus();
  }, [showsAll]);
  return (
    <div ref={row} class="chips">
      {shown.map(({ key, from }) => (
        <button
          key={key}
          type="button"
          aria-pressed={from.includes(persona)}
          title={from.map((reactor) => NAMES[reactor]).join(", ")}
          onClick={() => onTap(key)}
        >
          <span>{key}</span>
          {/* The title tells a screen reader who has reacted, so the button's name can stay the same as it is tapped. */}
          <small aria-hidden="true">{from.length}</small>
        </button>
      ))}
      {shown.length < reactions.length && (
        <button type="button" class="show-all" onClick={() => setShowsAll(true)}>
          Show all
        </button>
      )}
    </div>
  );
}
