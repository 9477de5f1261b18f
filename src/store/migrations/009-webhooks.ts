export const webhooks: string = "";
