export { httpHost } from "./http-host.ts";
export { broadcast, download, history, markdown, mention, repliedTo } from "./messages.ts";
export { ban, displayName, isDirect, kick, pin, pins, redact, typing, unban, unpin } from "./rooms.ts";
export { sleep } from "./sleep.ts";
