export type { WebhookOperations, WebhookRoute } from "../../sdk/operations/webhooks.ts";
