export { BotProcess } from "./bot-process.ts";
export { Chat } from "./chat.ts";
export { startWithShipped } from "./shipped.ts";
export { startSynapse } from "./synapse.ts";
export { type SeenEvent, User } from "./user.ts";
