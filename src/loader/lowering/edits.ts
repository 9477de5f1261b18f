import { decodedMappings, type SourceMapSegment, type TraceMap } from "@jridgewell/trace-mapping";

/** New text, or a range of the original script. The edits inside such a range are applied too. */
export type Piece = string | [start: number, end: number];

/** Replaces a range of a script. Edits may nest, but may not otherwise overlap, nor start at the same offset. */
export interface Edit {
  start: number;
  end: number;
  pieces: Piece[];
}

/** A script, and its source map's segments for each of its lines. */
export interface MappedCode {
  code: string;
  mappings: readonly SourceMapSegment[][];
}

/** The map's segments by their offset in the script, in rising order. */
export function segmentsByOffset(code: string, map: TraceMap): Map<number, SourceMapSegment> {
  const segments = new Map<number, SourceMapSegment>();
  let lineStart = 0;
  for (const line of decodedMappings(map)) {
    for (const segment of line) segments.set(lineStart + segment[0], segment);
    lineStart = code.indexOf("\n", lineStart) + 1 || code.length;
  }
  return segments;
}

/** Applies the edits. Text that moves takes its segments along, so that stack traces still name the right lines. */
export function applyEdits(original: string, segments: Map<number, SourceMapSegment>, edits: Edit[]): MappedCode {
  const editsByStart = new Map(edits.map((edit) => [edit.start, edit]));
  const texts: string[] = [];
  const mappings: SourceMapSegment[][] = [[]];
  let column = 0;

  /** `offset` is where the text was in the original, unless it is new. */
  function write(text: string, offset?: number): void {
    texts.push(text);
    for (let at = 0; at < text.length; at++, column++) {
      const segment = offset === undefined ? undefined : segments.get(offset + at);
      if (segment) mappings.at(-1)?.push(segment.with(0, column) as SourceMapSegment);
      if (text[at] !== "\n") continue;
      mappings.push([]);
      column = -1;
    }
  }

  function copy(start: number, end: number): void {
    let written = start;
    for (let at = start; at < end; at = Math.max(at + 1, written)) {
      const edit = editsByStart.get(at);
      // An edit that reaches past the range is the one that this range is a piece of.
      if (!edit || edit.end > end) continue;
      write(original.slice(written, at), written);
      for (const piece of edit.pieces) {
        if (typeof piece === "string") write(piece);
        else copy(...piece);
      }
      written = edit.end;
    }
    write(original.slice(written, end), written);
  }

  copy(0, original.length);
  return { code: texts.join(""), mappings };
}
