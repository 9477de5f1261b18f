/** A wait in words, rounded up: "40 seconds", "5 minutes". */
export function timeLeft(ms: number): string {
  const units = [
    ["day", 86_400_000],
    ["hour", 3_600_000],
    ["minute", 60_000],
  ] as const;
  const [name, size] = units.find(([, length]) => ms > 1.5 * length) ?? ["second", 1000];
  const count = Math.ceil(ms / size);
  return `${count} ${name}${count === 1 ? "" : "s"}`;
}

export function slowDown(ms: number): string {
  return `Too many requests; try again in ${timeLeft(ms)}.`;
}
