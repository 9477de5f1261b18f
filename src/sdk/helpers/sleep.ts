import { call } from "../host.ts";

/** Waits for seconds, or a duration such as `"500ms"`. For a wait that must outlast a restart, use `utils.setTimer`. */
export async function sleep(duration: number | string): Promise<void> {
  const ms = await call("durations.parse", { duration });
  await new Promise((resolve) => setTimeout(resolve, ms));
}
