import { type Dispatcher, interceptors } from "undici";
import * as z from "zod";
import { messageOf, PlainError } from "../../base/errors.ts";
import { jsonOf, shaped } from "../client/answers.ts";
import { exchange } from "../client/transport.ts";

const wellKnown = z.object({ "m.homeserver": z.object({ base_url: z.url({ protocol: /^https?$/ }) }) });
const versions = z.object({ versions: z.array(z.string()) });

/**
 * The address of the homeserver for a user id or a server name: the one that the domain publishes, or else the domain
 * itself. An address is taken as it is, unless it turns out to be only the domain's web site.
 */
export async function discover(
  connections: Dispatcher,
  target: string,
  remedy = "check matrix.userId, or set matrix.homeserver",
): Promise<string> {
  try {
    if (/^https?:\/\//i.test(target)) {
      return await probe(connections, target).catch(async (error: unknown) => {
        const address = await published(connections, new URL(target).origin);
        if (address === undefined) throw error;
        return probe(connections, address);
      });
    }
    const domain = new URL(`https://${target.replace(/^@[^:]*:/, "")}`);
    return await probe(connections, (await published(connections, `https://${domain.hostname}`)) ?? domain.origin);
  } catch (error) {
    throw new PlainError(`No homeserver was found for ${target} (${messageOf(error)}); ${remedy}.`);
  }
}

function published(connections: Dispatcher, origin: string): Promise<string | undefined> {
  const following = connections.compose(interceptors.redirect({ maxRedirections: 5 }));
  return exchange(following, { method: "GET", url: new URL("/.well-known/matrix/client", origin) })
    .then((answer) => shaped(wellKnown, jsonOf(answer))["m.homeserver"].base_url)
    .catch(() => undefined);
}

// Checks that the address is a Matrix homeserver, since a password is about to be sent there.
async function probe(connections: Dispatcher, address: string): Promise<string> {
  const base = address.replace(/\/+$/, "");
  const url = new URL(`${base}/_matrix/client/versions`);
  shaped(versions, jsonOf(await exchange(connections, { method: "GET", url })));
  return base;
}
