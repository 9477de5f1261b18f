import type { SettingReading } from "./protocol.ts";

/**
 * The settings as one run of a handler sees them. The first reading of each, and each that finds it changed, goes to
 * the host with the run's next call, and a handler that runs again is given the same.
 */
export class RunSettings {
  /** How many outcomes the run has been given. */
  position = 0;
  readonly #known = new Map<string, SettingReading[]>();
  readonly #unreported: SettingReading[] = [];

  /** `replayed`: how many outcomes earlier attempts were given. */
  constructor(
    recorded: SettingReading[],
    private readonly replayed: number,
  ) {
    for (const reading of recorded) this.#note(reading);
  }

  get isReplaying(): boolean {
    return this.replayed > 0 && this.position <= this.replayed;
  }

  /** The stored value that this run is to see, given the one that is stored now. */
  read(key: string, current: unknown): unknown {
    let last: SettingReading | undefined;
    for (const reading of this.#known.get(key) ?? []) if (reading.position <= this.position) last = reading;
    if (last && (last.value === current || this.position <= this.replayed)) return last.value;
    const reading = { position: this.position, key, value: current };
    this.#note(reading);
    this.#unreported.push(reading);
    return current;
  }

  report(): SettingReading[] | undefined {
    return this.#unreported.length > 0 ? this.#unreported.splice(0) : undefined;
  }

  #note(reading: SettingReading): void {
    const earlier = this.#known.get(reading.key);
    if (earlier) earlier.push(reading);
    else this.#known.set(reading.key, [reading]);
  }
}
