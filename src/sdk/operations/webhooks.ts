export interface WebhookRoute {
  module: string;
  name: string;
  method: string;
  /** On the bot's HTTP server. */
  path: string;
  /** A route answers nobody until it has a secret. */
  hasSecret: boolean;
  /** The room that the owner has let it post to. */
  roomId?: string | undefined;
}

export interface WebhookOperations {
  "webhooks.list": (input: { module?: string | undefined }) => WebhookRoute[];
  /** Makes a new secret in place of any old one. It is shown this once. Without `roomId`, the room stays as it is. */
  "webhooks.newSecret": (input: {
    module: string;
    name: string;
    roomId?: string | undefined;
  }) => WebhookRoute & { secret: string };
  /** `null` takes the room away. */
  "webhooks.setRoom": (input: { module: string; name: string; roomId: string | null }) => WebhookRoute;
  /** Whether only the asker and the bot are in the room in which it is asked. */
  "webhooks.isPrivateHere": (input: object) => boolean;
  /** Redacts the bot's own message that showed a secret. */
  "webhooks.conceal": (input: { eventId: string }) => void;
}
