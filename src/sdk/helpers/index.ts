export type { HttpHost, HttpHostSettings } from "./http-host.ts";
export type { DownloadedFile } from "./messages.ts";
export { answerBy, fromReply, longAnswers } from "./middleware.ts";
export type { BroadcastResult, PowerAction, PowerCheck } from "./protocol.ts";
