import { jsonObject } from "../client/answers.ts";
import { type Client, endpoint } from "../client/client.ts";
import { type Content, RequestFailure } from "../homeserver.ts";

/**
 * Publishes keys. A store that was restored from a backup numbers its one-time keys as it once did, and the homeserver
 * refuses a different key under a number that it holds. Such keys are passed over, so that the numbers move on.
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
