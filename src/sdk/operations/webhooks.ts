export interface WebhookRoute {
  module: string;
  name: string;
  method: string;
  /** On the bot's HTTP server. */
  path: string;
  /** A route answers nobody until it has a secret. */
  hasSecret: boolean;
  /** The room that it may post to. */
  roomId?: string | undefined;
  /** The module's own id for it, if the module made it at run time. */
  id?: string | undefined;
}

export interface WebhookOperations {
  "webhooks.list": (input: { module?: string | undefined }) => WebhookRoute[];
  /** Makes a new secret in place of any old one. It is shown this once. Without `roomId`, the room stays as it is. */
  "webhooks.newSecret": (input: {
    module: string;
    name: string;
    roomId?: string | undefined;
  }) => WebhookRoute & { secret: string };
  /** `null` takes the room away, which only a declared route can do without. */
  "webhooks.setRoom": (input: { module: string; name: string; roomId: string | null }) => WebhookRoute;
  /** Deletes a webhook that a module made at run time. */
  "webhooks.delete": (input: { module: string; name: string }) => void;
  /** Whether only the asker and the bot are in the room in which it is asked. */
  "webhooks.isPrivateHere": (input: object) => boolean;
  /** Redacts the bot's own message that showed a secret. */
  "webhooks.conceal": (input: { eventId: string }) => void;
}
