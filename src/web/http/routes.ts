import type { OperationName } from "../../manage/types/operations.ts";

export const API_ROOT = "/api/v1";

/** Where an account's API is. The top-level account has no name. */
export const apiRootOf = (account: string | undefined): string =>
  account === undefined ? API_ROOT : `${API_ROOT}/accounts/${account}`;

/** A named account's `/health` or `/metrics`. */
export const scoped = (path: string, account: string | undefined): string =>
  account === undefined ? path : `${path}/${account}`;

/** Whether an operation is about the accounts themselves, and so is served only at the top level. */
export const isAboutAccounts = (name: string): boolean => name.startsWith("accounts.");

export const takesBody = (method: string): boolean => method !== "GET" && method !== "DELETE";

type Route = readonly [method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE", path: string];

/**
 * Where each operation is served. A `:name` in the path is that field of the input; the other fields are the query of a
 * GET or DELETE, and otherwise the JSON body. The server, its OpenAPI document and the panel all read this table.
 */
export const ROUTES = {
  "modules.list": ["GET", "/modules"],
  "modules.reload": ["POST", "/reload"],
  "modules.enable": ["POST", "/modules/:module/enable"],
  "modules.disable": ["POST", "/modules/:module/disable"],
  "modules.rollback": ["POST", "/modules/:module/rollback"],
  "modules.uninstall": ["DELETE", "/modules/:module"],
  "config.list": ["GET", "/modules/:module/config"],
  "config.set": ["PUT", "/modules/:module/config/:key"],
  "config.rooms": ["GET", "/modules/:module/config-rooms"],
  "config.delegation": ["GET", "/config-delegation"],
  "config.delegate": ["PUT", "/config-delegation"],
  "data.list": ["GET", "/modules/:module/data"],
  "install.reviewFile": ["POST", "/reviews/file"],
  "install.reviewUrl": ["POST", "/reviews/url"],
  "repositories.review": ["POST", "/reviews/repository"],
  "install.confirm": ["POST", "/reviews/:id/confirm"],
  "install.discard": ["DELETE", "/reviews/:id"],
  "repositories.list": ["GET", "/repositories"],
  "repositories.add": ["POST", "/repositories"],
  "repositories.remove": ["DELETE", "/repositories"],
  "repositories.search": ["GET", "/repositories/search"],
  "repositories.updates": ["GET", "/repositories/updates"],
  "roles.list": ["GET", "/roles"],
  "roles.add": ["POST", "/roles/:role/add"],
  "roles.remove": ["POST", "/roles/:role/remove"],
  "rules.list": ["GET", "/rules"],
  "rules.add": ["POST", "/rules"],
  "rules.remove": ["POST", "/rules/remove"],
  "access.explain": ["GET", "/access"],
  "rooms.list": ["GET", "/rooms"],
  "rooms.join": ["POST", "/rooms"],
  "rooms.leave": ["DELETE", "/rooms/:roomId"],
  "rooms.invitations": ["GET", "/invitations"],
  "rooms.options": ["GET", "/rooms/:roomId/options"],
  "rooms.setPrefix": ["PUT", "/rooms/:roomId/prefix"],
  "rooms.setRefusals": ["PUT", "/rooms/:roomId/refusals"],
  "messages.send": ["POST", "/rooms/:room/messages"],
  "keyboards.list": ["GET", "/keyboards"],
  "keyboards.close": ["DELETE", "/keyboards/:id"],
  "dialogs.list": ["GET", "/dialogs"],
  "dialogs.end": ["POST", "/dialogs/end"],
  "workflows.list": ["GET", "/workflows"],
  "workflows.instances": ["GET", "/workflows/:module/:type/instances"],
  "workflows.create": ["POST", "/workflows/:module/:type/instances"],
  "workflows.get": ["GET", "/workflows/:module/:type/instances/:id"],
  "workflows.transition": ["POST", "/workflows/:module/:type/instances/:id/transitions"],
  "webhooks.list": ["GET", "/webhooks"],
  "webhooks.newSecret": ["POST", "/webhooks/:module/:name/secret"],
  "webhooks.delete": ["DELETE", "/webhooks/:module/:name"],
  "webhooks.setRoom": ["PUT", "/webhooks/:module/:name/room"],
  "status.get": ["GET", "/status"],
  "status.history": ["GET", "/status/history"],
  "logs.read": ["GET", "/logs"],
  "devices.list": ["GET", "/devices"],
  "devices.recover": ["POST", "/devices/recover"],
  "keys.list": ["GET", "/keys"],
  "keys.create": ["POST", "/keys"],
  "keys.update": ["PATCH", "/keys/:id"],
  "keys.rotate": ["POST", "/keys/:id/rotate"],
  "keys.revoke": ["POST", "/keys/:id/revoke"],
  "keys.ban": ["PUT", "/keys/:id/ban"],
  "users.list": ["GET", "/users"],
  "users.update": ["PATCH", "/users/:userId"],
  "users.ban": ["PUT", "/users/:userId/ban"],
  "plans.list": ["GET", "/plans"],
  "plans.set": ["PUT", "/plans/:name"],
  "plans.remove": ["DELETE", "/plans/:name"],
  "audit.list": ["GET", "/audit"],
  "accounts.list": ["GET", "/accounts"],
  "accounts.add": ["POST", "/accounts"],
  "accounts.setEnabled": ["PATCH", "/accounts/:name"],
  "accounts.remove": ["DELETE", "/accounts/:name"],
  "setup.get": ["GET", "/setup"],
  "setup.discover": ["POST", "/setup/discover"],
  "setup.signIn": ["POST", "/setup/sign-in"],
  "setup.finishSso": ["POST", "/setup/sso"],
  "setup.setOwners": ["PUT", "/setup/owners"],
  "setup.acknowledgeRecoveryKey": ["DELETE", "/setup/recovery-key"],
  "playground.get": ["GET", "/playground"],
  "gallery.list": ["GET", "/gallery"],
  "playground.try": ["POST", "/playground/modules"],
  "playground.say": ["POST", "/playground/messages"],
  "playground.tap": ["POST", "/playground/taps"],
  "playground.drop": ["POST", "/playground/files"],
  "playground.webhook": ["POST", "/playground/webhooks"],
  "playground.reset": ["DELETE", "/playground"],
} as const satisfies Partial<Record<OperationName, Route>>;

export type RoutedName = keyof typeof ROUTES;

/** The panel's sign-in: POST `{ token }` from a one-time link sets the cookie, and DELETE ends the session. */
export const sessionPathOf = (account: string | undefined): string => `${apiRootOf(account)}/session`;

/** The body of every answer that is not a success. `code` is stable. */
export interface ErrorBody {
  error: { code: string; message: string };
}
