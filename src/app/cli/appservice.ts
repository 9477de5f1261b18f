import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { codeOrMessageOf, PlainError } from "../../base/errors.ts";
import { decodeText } from "../../base/text.ts";
import { peekNamedAccounts } from "../../bot/account-list.ts";
import { hasOwnSignIn } from "../../bot/has-account.ts";
import type { Config } from "../../config/schema.ts";
import { registrationText } from "../../matrix/auth/registration.ts";
import { serverOf } from "../../matrix/id-parts.ts";
import { CONFIG_OPTION, configFrom, type Subcommand, textOf } from "./subcommand.ts";

const DEFAULT_FILE = "keymoji-registration.yaml";
const DEFAULT_PREFIX = "keymoji_";

export const command: Subcommand = {
  options: { ...CONFIG_OPTION, server: { type: "string" }, prefix: { type: "string" } },
  takesOperands: true,
  async run(flags, [file = DEFAULT_FILE, ...extra]) {
    if (extra.length > 0) throw new PlainError("Name one file to write: keymoji appservice FILE");
    const config = configFrom(flags);
    const all = [config, ...peekNamedAccounts(config)];
    const wanted = all.flatMap((each) => (hasOwnSignIn(each) ? [] : (each.matrix.userId ?? [])));
    const server = textOf(flags.server) ?? serverIn(wanted, all);
    const prefix = textOf(flags.prefix) ?? DEFAULT_PREFIX;
    if (!/^[a-z\d._=/+-]+$/.test(prefix))
      throw new PlainError(`--prefix is the start of a user's name, in lower case, such as ${DEFAULT_PREFIX} or bot-.`);
    if (!/^(\[[\da-f:.]+\]|[\w.-]+)(:\d+)?$/i.test(server))
      throw new PlainError("--server is the part of a user id after the colon, such as example.org.");
    const userIds = wanted.filter((userId) => serverOf(userId) === server);
    const path = resolve(file);
    try {
      const earlier = existsSync(path) ? decodeText(readFileSync(path)) : undefined;
      const text = registrationText({ server, prefix, userIds, token: config.matrix.appserviceToken }, earlier);
      writeFileSync(path, text, { mode: 0o600 });
    } catch (error) {
      const reason = error instanceof PlainError ? error.message : `cannot be written (${codeOrMessageOf(error)})`;
      throw new PlainError(`${path} ${reason}; name another file.`);
    }
    console.log(`Wrote ${path}. It holds a token for these users, so keep it private:

${[...userIds, `@${prefix}…:${server}`].map((userId) => `  ${userId}`).join("\n")}

1. Give it to the homeserver, whose user must be able to read it, and restart that. For Synapse, list it under
   app_service_config_files.
2. Set matrix.appserviceToken, or KEYMOJI_MATRIX_APPSERVICE_TOKEN, to the file's as_token.

An account with one of these user ids and no password is then created when it first starts.`);
    return 0;
  },
};

/** The one server of the users that are to be created, or else of the other accounts, or else of the owners. */
function serverIn(wanted: string[], configs: Config[]): string {
  const others = configs.flatMap(({ matrix }) => matrix.userId ?? []);
  const userIds = [wanted, others, configs.flatMap(({ owners }) => owners)].find(({ length }) => length > 0) ?? [];
  const [server, another] = new Set(userIds.map(serverOf));
  if (server !== undefined && another === undefined) return server;
  throw new PlainError("Name the server, as it stands in its user ids: keymoji appservice --server example.org");
}
