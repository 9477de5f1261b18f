export type { WebhookRoute } from "../../sdk/operations/webhooks.ts";
