// QuickJS asks its thread's Date.now for the time. The limits go by performance.now, which is left alone.

let readings = 0;

/** Makes this thread's `Date.now` follow `ThreadOptions.clockOffset`. */
export function followClock(clockOffset: Float64Array): void {
  const realNow = Date.now;
  Date.now = () => {
    readings++;
    return (clockOffset[1] || realNow()) + (clockOffset[0] ?? 0);
  };
}

/** How often the time has been asked for on this thread. */
export const clockReadings = (): number => readings;
