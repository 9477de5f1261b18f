import type { Build } from "./builds.ts";

/** One line of the table in docs/internals/performance.md. */
export interface Row {
  id: string;
  label: string;
  target: string;
  result: string;
  /** Null where there is no target. */
  met: boolean | null;
  /** The figures behind `result`. */
  data: unknown;
}

export interface Context {
  /** Much smaller counts, for trying a measure out. */
  quick: boolean;
  /** The commits that `--against` names. */
  against: Build[];
  log(text: string): void;
}
