import type { Dispatcher } from "undici";
import { decryptAttachment } from "../crypto/attachments.ts";
import { type Content, fileTooLarge, RequestFailure } from "../homeserver.ts";
import { type Answer, jsonOf } from "./answers.ts";
import { type Client, endpoint } from "./client.ts";
import { followingRedirects } from "./transport.ts";

const MXC = /^mxc:\/\/([\w.:[\]-]+)\/([\w-]+)$/;
// The homeserver may first have to fetch the file from another.
const TIMEOUT_MS = 60_000;
const ROOM_FOR_AN_ERROR = 16_384;

/** One attempt to fetch the file of a message's content. */
export async function download(
  connections: Dispatcher,
  client: Client,
  source: Content,
  maxBytes: number,
  signal: AbortSignal,
): Promise<Uint8Array> {
  const address = source.file === undefined ? source.url : (Object(source.file) as Content).url;
  const [, server, id] = (typeof address === "string" && MXC.exec(address)) || [];
  if (!server || !id) throw new RequestFailure("refused", "The message has no file on a homeserver.");
  // A homeserver may hand a download on to its CDN.
  const following = followingRedirects(connections);
  const get = (path: string): Promise<Answer> =>
    client
      .answer("GET", path, {
        connections: following,
        timeoutMs: TIMEOUT_MS,
        signal,
        maxBytes: Math.max(maxBytes, ROOM_FOR_AN_ERROR),
      })
      .catch((error: unknown) => {
        throw error instanceof RequestFailure && error.message.includes("larger than") ? fileTooLarge(maxBytes) : error;
      });

  let answer = await get(endpoint`/client/v1/media/download/${server}/${id}`);
  if (isUnknownEndpoint(answer)) answer = await get(endpoint`/media/v3/download/${server}/${id}`);
  if (answer.status !== 200) {
    jsonOf(answer);
    throw new RequestFailure("unavailable", `HTTP ${answer.status} with no file`);
  }
  if (answer.body.length > maxBytes) throw fileTooLarge(maxBytes);
  return source.file === undefined ? answer.body : decryptAttachment(answer.body, source.file);
}

// Servers older than Matrix 1.11 have no authenticated media.
function isUnknownEndpoint({ status, body }: Answer): boolean {
  return [400, 404, 405].includes(status) && !body.includes("M_NOT_FOUND");
}
