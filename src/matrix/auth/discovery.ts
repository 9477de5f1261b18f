import { type Dispatcher, interceptors } from "undici";
import * as z from "zod";
import { messageOf, PlainError } from "../../base/errors.ts";
import { jsonOf, shaped } from "../client/answers.ts";
import { exchange } from "../client/transport.ts";

const wellKnown = z.object({ "m.homeserver": z.object({ base_url: z.url({ protocol: /^https?$/ }) }) });
const versions = z.object({ versions: z.array(z.string()) });

/** The address of a user's homeserver: the one that their domain publishes, or else the domain itself. */
export async function discover(connections: Dispatcher, userId: string): Promise<string> {
  const serverName = userId.slice(userId.indexOf(":") + 1);
  const following = connections.compose(interceptors.redirect({ maxRedirections: 5 }));
  try {
    const domain = new URL(`https://${serverName}`);
    const url = new URL(`https://${domain.hostname}/.well-known/matrix/client`);
    const published = await exchange(following, { method: "GET", url })
      .then((answer) => shaped(wellKnown, jsonOf(answer))["m.homeserver"].base_url)
      .catch(() => undefined);
    const base = (published ?? domain.origin).replace(/\/+$/, "");
    // A password is about to be sent there, so it must at least speak Matrix.
    const probe = new URL(`${base}/_matrix/client/versions`);
    shaped(versions, jsonOf(await exchange(connections, { method: "GET", url: probe })));
    return base;
  } catch (error) {
    throw new PlainError(
      `No homeserver was found for ${userId} (${messageOf(error)}); check matrix.userId, or set matrix.homeserver.`,
    );
  }
}
