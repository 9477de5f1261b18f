import type { Clock } from "../../base/clock.ts";
import { ChipRow } from "../../matrix/content/chip-row.ts";
import type { RoomEvent } from "../../matrix/homeserver.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import { editSlot } from "../../matrix/queue/post.ts";
import { chipKeysOf } from "./buttons.ts";
import type { Reactions } from "./reactions.ts";
import type { LiveKeyboard } from "./table.ts";

const MOST_MESSAGES = 1000;
// Chips stay in place for this many times the span of a double tap, so that the new screen has been read when they move.
const HOLD_SPANS = 3;

interface Watched {
  row: ChipRow;
  last?: { sender: string; spot: number; timestamp: number; seenAt: number };
}

/**
 * Follows where on the screen people tap. Chips move when they are tapped or taken away, so the second tap of a double
 * tap may land on another key, or on the next screen. It is kept in memory, as no double tap spans a restart.
 */
export class Taps {
  readonly #messages = new Map<string, Watched>();

  constructor(
    private readonly reactions: Reactions,
    private readonly parts: { outbox: Outbox; clock: Clock; doubleTapMs: number },
  ) {
    reactions.onChange = ({ messageId, key }, change) => this.#messages.get(messageId)?.row[change](key);
  }

  /** To be called before the tap changes the reactions. Returns whether it is the second of a double tap. */
  note(keyboard: LiveKeyboard, key: string, { sender, timestamp }: RoomEvent): boolean {
    const { outbox, clock, doubleTapMs } = this.parts;
    if (doubleTapMs === 0) return false;
    const watched = this.#watch(keyboard);
    const { last } = watched;
    const spot = watched.row.keys.indexOf(key);
    watched.last = { sender, spot, timestamp, seenAt: clock.now() };
    if (spot < 0 || last?.sender !== sender || last.spot !== spot) return false;
    // Someone who has seen nothing happen taps again, however long that has been.
    return timestamp - last.timestamp < doubleTapMs || outbox.holds(editSlot(keyboard.messageId));
  }

  /** Until when a chip must stay, so that no confirming button of `next` slides to where the last tap was. */
  holdFor(next: LiveKeyboard): (key: string) => number | undefined {
    const { row, last } = this.#messages.get(next.messageId) ?? {};
    if (!row || !last || !next.spec.rows.flat().some(({ confirms }) => confirms)) return () => undefined;
    const held = row.keys.slice(0, last.spot + 1);
    return (key) => (held.includes(key) ? last.seenAt + HOLD_SPANS * this.parts.doubleTapMs : undefined);
  }

  #watch(keyboard: LiveKeyboard): Watched {
    const { messageId } = keyboard;
    const watched = this.#messages.get(messageId) ?? { row: this.#rowOf(keyboard) };
    this.#messages.delete(messageId);
    this.#messages.set(messageId, watched);
    const [oldest = ""] = this.#messages.keys();
    if (this.#messages.size > MOST_MESSAGES) this.#messages.delete(oldest);
    return watched;
  }

  #rowOf(keyboard: LiveKeyboard): ChipRow {
    const sent = chipKeysOf(keyboard);
    const row = new ChipRow();
    const standing = this.reactions.on(keyboard.messageId);
    for (const { key } of standing.sort((a, b) => b.isButton - a.isButton || sent.indexOf(a.key) - sent.indexOf(b.key)))
      row.add(key);
    return row;
  }
}
