import { jsonObject } from "../client/answers.ts";
import { type Client, endpoint } from "../client/client.ts";
import { type Content, RequestFailure } from "../homeserver.ts";

/**
 * Publishes keys. A store that was restored from a backup reuses the ids of one-time keys, and the homeserver refuses a
 * different key under an id that it already has. The upload is then repeated without the one-time keys, so that the Olm
 * machine counts them as sent and moves on to new ids.
 */
export async function uploadKeys(client: Client, body: Content): Promise<Content> {
  const upload = (keys: Content): Promise<Content> =>
    client.call(jsonObject, "POST", endpoint`/client/v3/keys/upload`, { body: keys });
  try {
    return await upload(body);
  } catch (error) {
    const { one_time_keys: oneTimeKeys, ...rest } = body;
    const mayClash = error instanceof RequestFailure && error.details.status === 400 && oneTimeKeys !== undefined;
    if (!mayClash) throw error;
    return upload(rest);
  }
}
