export { checkCrashes } from "./crashes.ts";
export { startBot } from "./start.ts";
export type * from "./types.ts";
export { BOT, GUEST, OWNER } from "./users.ts";
