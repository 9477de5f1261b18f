import { randomBytes } from "node:crypto";
import { parseDocument, stringify } from "yaml";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { escapeRegExp } from "../../base/regexp.ts";

interface Wanted {
  server: string;
  /** Every user whose name starts with this is the service's. */
  prefix: string;
  /** And so are these. */
  userIds: string[];
  token: string | undefined;
}

const SENDER = "keymoji-service-";

const registrationSchema = z.object({
  as_token: z.string(),
  sender_localpart: z.string().startsWith(SENDER),
  namespaces: z.object({ users: z.array(z.object({ exclusive: z.boolean(), regex: z.string() })) }),
});

const random = (bytes: number): string => randomBytes(bytes).toString("hex");

function fresh(token: string | undefined): object {
  const id = random(4);
  return {
    id: `keymoji-${id}`,
    // The accounts sync as any client does, so the homeserver has nothing to push.
    url: null,
    as_token: token ?? random(32),
    hs_token: random(32),
    // This user cannot sync, so it is none of the bots.
    sender_localpart: SENDER + id,
    rate_limited: false,
    namespaces: { users: [], aliases: [], rooms: [] },
  };
}

/** An application service's registration. An `earlier` one keeps its tokens and its users, and gains the new users. */
export function registrationText({ server, prefix, userIds, token }: Wanted, earlier: string | undefined): string {
  const document = parseDocument(earlier ?? stringify(fresh(token)));
  const users = registrationSchema.safeParse(document.toJS()).data?.namespaces.users;
  if (!users || document.errors.length > 0) throw new PlainError("exists, and is no registration of Keymoji's");
  // Synapse matches from the start of an id but not to its end, so both are anchored.
  const wanted = [`@${escapeRegExp(prefix)}[^:]*:${escapeRegExp(server)}`, ...userIds.map(escapeRegExp)].map(
    (id) => `^${id}$`,
  );
  const added = wanted.filter((regex) => !users.some((user) => user.regex === regex));
  const all = [...users, ...added.map((regex) => ({ exclusive: true, regex }))];
  document.setIn(["namespaces", "users"], document.createNode(all));
  return document.toString();
}
