import type { Picture } from "../features/images/protocol.ts";
import type { KnownManifest } from "./known-manifests.ts";

/** Where and how a bot is interrupted. */
export interface Interruption {
  /** A step is a commit, or a write that the homeserver has taken. The first is 1. */
  afterStep: number;
  /** `kill` is a crash. `stop` is a clean stop whose time has run out. */
  how: "kill" | "stop";
  downtimeMs: number;
  /** Called while the bot is down. */
  meanwhile?(): void;
}

/** What the runs of one scenario share, so that they start quickly and meet the same time, ids and chance. */
export interface Stage {
  frozenAt: number;
  /** What the modules declared in the first run. Later ones need not construct a module that they do not use. */
  manifests?: KnownManifest[];
  /** The pictures that have been measured or converted, by a hash of the request. */
  pictures: Map<string, Picture>;
}

/** One run of a scenario. */
export class Rehearsal {
  /** How many steps the bot has taken. Those of a start are not counted. */
  steps = 0;
  readonly #counts = new Map<string, number>();

  constructor(
    readonly stage: Stage,
    readonly interruption?: Interruption,
  ) {}

  /** Ids that are the same in each run, since a handler's random numbers follow from its event's. */
  readonly newId = (maker: string): string => {
    const count = (this.#counts.get(maker) ?? 0) + 1;
    this.#counts.set(maker, count);
    return `${Buffer.from(maker).toString("base64url")}-${count}`;
  };

  /** Counts a step, and gives the interruption if it is due. */
  step(): Interruption | undefined {
    return ++this.steps === this.interruption?.afterStep ? this.interruption : undefined;
  }
}
