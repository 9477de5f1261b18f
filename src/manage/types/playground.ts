import type { ModuleInfo } from "../../sdk/operations/modules.ts";
import type { LogLine } from "../../sdk/operations/status.ts";
import type { WebhookRoute } from "../../sdk/operations/webhooks.ts";
import type { OpenDialog } from "./inspection.ts";

export type Persona = "owner" | "guest";

export interface PlaygroundMessage {
  id: string;
  from: Persona | "bot";
  body: string;
  /** Sanitised, in Matrix's subset of HTML. */
  html?: string | undefined;
  /** `dataUrl` is given for small pictures of safe types only. */
  file?: { name: string; kind: string; dataUrl?: string | undefined } | undefined;
  replyToId?: string | undefined;
  edited: boolean;
  /** In the order in which clients draw them. A chip's count is the length of `from`. */
  reactions: { key: string; from: (Persona | "bot")[] }[];
}

export interface PlaygroundState {
  /** Changes whenever anything below does. */
  revision: number;
  prefix: string;
  messages: PlaygroundMessage[];
  modules: ModuleInfo[];
  dialogs: OpenDialog[];
  webhooks: WebhookRoute[];
  logs: LogLine[];
}

/** A module that ships with Keymoji, in its newest version. */
export interface GalleryItem {
  name: string;
  version: string;
  description: string;
  permissions: string[];
  isExample: boolean;
  /** A chat with it: lines that start with "> " are a user's, and the rest the bot's. */
  sample?: string | undefined;
}

/** A second bot on an in-process homeserver, with scratch data. Each call answers once the bot has settled. */
export interface PlaygroundOperations {
  "gallery.list": (input: object) => GalleryItem[];
  /** Installs a shipped module in the playground, with no review, and shows its help there. */
  "playground.try": (input: { name: string }) => PlaygroundState;
  /** With `after`, it waits up to 20 s for a revision other than that. */
  "playground.get": (input: { after?: number | undefined }) => PlaygroundState;
  "playground.say": (input: { as: Persona; text: string; replyToId?: string | undefined }) => PlaygroundState;
  "playground.tap": (input: { as: Persona; messageId: string; key: string }) => PlaygroundState;
  /** Sends a file. A module's file or zip goes with the install command, so its review appears in the chat. */
  "playground.drop": (input: { as: Persona; name: string; base64: string }) => PlaygroundState;
  /** Calls a webhook, with no secret. For one that takes GET, `body` is the query. */
  "playground.webhook": (input: {
    module: string;
    name: string;
    body?: string | undefined;
    headers?: Record<string, string> | undefined;
  }) => { status: number; text: string };
  "playground.reset": (input: object) => PlaygroundState;
}
