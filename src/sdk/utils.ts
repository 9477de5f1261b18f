export { answer } from "./answer.ts";
export * from "./helpers/utils.ts";
export { convertImage, measureImage } from "./images.ts";
export { library } from "./library.ts";
export { emit } from "./module-events.ts";
export { request } from "./request.ts";
export { roomKey } from "./room-key.ts";
export { cancelTimer, listTimers, setTimer } from "./stored-timers.ts";
export { createWebhook, deleteWebhook, renewWebhook, webhooks } from "./webhooks.ts";
