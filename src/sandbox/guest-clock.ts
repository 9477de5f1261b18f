// QuickJS asks its thread's Date.now for the time. The limits go by performance.now, which is left alone.

/** How often the time has been asked for on this thread, and the latest answer. */
export const clockReadings = { count: 0, latest: 0 };

/** Makes this thread's `Date.now` follow `ThreadOptions.clockOffset`. */
export function followClock(clockOffset: Float64Array): void {
  const realNow = Date.now;
  Date.now = () => {
    clockReadings.count++;
    clockReadings.latest = (clockOffset[1] || realNow()) + (clockOffset[0] ?? 0);
    return clockReadings.latest;
  };
}
