export interface WebhookRoute {
  module: string;
  name: string;
  method: string;
  /** On the bot's HTTP server. */
  path: string;
  /** A route answers nobody until it has a secret. */
  hasSecret: boolean;
}

export interface WebhookOperations {
  "webhooks.list": (input: { module?: string | undefined }) => WebhookRoute[];
  /** Makes a new secret in place of any old one. It is shown this once. */
  "webhooks.newSecret": (input: { module: string; name: string }) => WebhookRoute & { secret: string };
}
