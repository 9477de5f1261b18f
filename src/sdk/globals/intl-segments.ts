import { callIntl } from "./intl-host.ts";

const FIRST_WINDOW = 512;

interface Segment {
  segment: string;
  index: number;
  input: string;
  isWordLike?: boolean;
}

/** The segments that start at `start`, as far as one look of the host can be sure of them. */
function segmentsFrom(recipe: string, input: string, start: number): Segment[] {
  for (let size = FIRST_WINDOW; ; size *= 2) {
    // A boundary near the window's end may move once the text after it is seen.
    const sureUntil = start + size >= input.length ? input.length : start + size * 0.75;
    const lengths = callIntl<[number, boolean?][]>(recipe, "segment", input.slice(start, start + size));
    const found: Segment[] = [];
    let index = start;
    for (const [length, isWordLike] of lengths) {
      if (index + length > sureUntil) break;
      const segment = input.slice(index, index + length);
      found.push(isWordLike === undefined ? { segment, index, input } : { segment, index, input, isWordLike });
      index += length;
    }
    if (found.length > 0) return found;
  }
}

/** What `Intl.Segmenter`'s `segment` returns. The text is read a window at a time, so it may have any length. */
export function segmentsOf(recipe: string, input: string): object {
  // Where windows have started, so that `containing` need not begin at the text's start each time.
  const starts = [0];
  function* from(start: number): Generator<Segment> {
    for (let next = start; next < input.length; ) {
      if (next > (starts.at(-1) ?? 0)) starts.push(next);
      for (const found of segmentsFrom(recipe, input, next)) {
        next += found.segment.length;
        yield found;
      }
    }
  }
  return {
    [Symbol.iterator]: () => from(0),
    containing(position: unknown): Segment | undefined {
      const index = Math.trunc(Number(position)) || 0;
      if (index < 0 || index >= input.length) return undefined;
      for (const found of from(starts.findLast((start) => start <= index) ?? 0))
        if (index < found.index + found.segment.length) return found;
      return undefined;
    },
  };
}
