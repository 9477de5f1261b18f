import type { Dispatcher } from "undici";
import * as z from "zod";
import { certificateProblem } from "../../base/certificates.ts";
import { messageOf, PlainError } from "../../base/errors.ts";
import { jsonOf, shaped } from "../client/answers.ts";
import { connectionProblem, exchange, followingRedirects } from "../client/transport.ts";
import { isOutage } from "./outage.ts";

const wellKnown = z.object({ "m.homeserver": z.object({ base_url: z.url({ protocol: /^https?$/ }) }) });
const versions = z.object({ versions: z.array(z.string()) });

/**
 * The address of the homeserver for a user id or a server name: the one that the domain publishes, or else the domain
 * itself. An address is taken as it is, unless it turns out to be only the domain's web site. `remedy` is the advice
 * for a name that leads to no homeserver.
 */
export async function discover(
  connections: Dispatcher,
  target: string,
  remedy = "check matrix.userId, or set matrix.homeserver",
): Promise<string> {
  // Why the domain's pointer could not be read. Most often it has none, which is no fault.
  let pointerFailure: unknown;
  const published = (origin: string): Promise<string | undefined> =>
    readPointer(connections, origin).catch((error: unknown) => {
      pointerFailure = error;
      return undefined;
    });
  try {
    if (isAddress(target)) {
      return await probe(connections, target).catch(async (error: unknown) => {
        const address = await published(new URL(target).origin);
        if (address === undefined) throw error;
        return probe(connections, address);
      });
    }
    const domain = new URL(`https://${target.replace(/^@[^:]*:/, "")}`);
    return await probe(connections, (await published(`https://${domain.hostname}`)) ?? domain.origin);
  } catch (error) {
    // A domain is seldom the homeserver itself, so the trouble with its pointer says more than the probe that followed.
    const cause = isOutage(pointerFailure) ? pointerFailure : error;
    const telling = !isAddress(target) && certificateProblem(pointerFailure) ? pointerFailure : cause;
    throw new PlainError(`${explain(target, telling, remedy)}.`, { cause });
  }
}

function isAddress(target: string): boolean {
  return /^https?:\/\//i.test(target);
}

function explain(target: string, failure: unknown, remedy: string): string {
  const server = `The homeserver ${isAddress(target) ? target : `of ${target}`}`;
  const problem = connectionProblem(failure);
  // A mistyped name can lead to a parked domain, whose certificate is for another name.
  const mayBeMistyped = !isAddress(target) && certificateProblem(failure) !== undefined;
  if (problem) return `${server} cannot be reached: ${problem}${mayBeMistyped ? `; otherwise ${remedy}` : ""}`;
  if (isOutage(failure))
    return `${server} is not available (${failure.message}); try again later, or check that it is running`;
  const advice = isAddress(target) ? "check that address, and that the server is running" : remedy;
  return `No homeserver was found for ${target} (${messageOf(failure)}); ${advice}`;
}

async function readPointer(connections: Dispatcher, origin: string): Promise<string> {
  const following = followingRedirects(connections);
  const answer = await exchange(following, { method: "GET", url: new URL("/.well-known/matrix/client", origin) });
  return shaped(wellKnown, jsonOf(answer))["m.homeserver"].base_url;
}

// Checks that the address is a Matrix homeserver, since a password is about to be sent there.
async function probe(connections: Dispatcher, address: string): Promise<string> {
  const base = address.replace(/\/+$/, "");
  const url = new URL(`${base}/_matrix/client/versions`);
  shaped(versions, jsonOf(await exchange(connections, { method: "GET", url })));
  return base;
}
