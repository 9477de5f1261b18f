export const SECRET_PARAMETER = "secret";

// GitHub, Forgejo and Gitea send the first. The last two send the same digest under their own names, with no prefix.
const SIGNATURE_HEADERS = ["x-hub-signature-256", "x-forgejo-signature", "x-gitea-signature"];

/** What the sender offers as the secret. There may be several, since a proxy can add a token of its own. */
export function offeredSecrets({ headers, url }: Request): string[] {
  const [, scheme, token] = /^(Bearer|Basic) +(\S+)$/i.exec(headers.get("authorization") ?? "") ?? [];
  // The secret is normally the password, but a sender with a single field for a token gives it as the user.
  const authorization =
    scheme?.toLowerCase() === "basic" ? userAndPassword(Buffer.from(token ?? "", "base64").toString()) : [token];
  return [...authorization, headers.get("x-gitlab-token"), new URL(url).searchParams.get(SECRET_PARAMETER)].filter(
    (offer) => typeof offer === "string",
  );
}

/** What the sender offers as the HMAC-SHA256 of the body. */
export function offeredSignatures({ headers }: Request): Buffer[] {
  return SIGNATURE_HEADERS.flatMap((name) => {
    const hex = /^(?:sha256=)?([0-9a-f]{64})$/i.exec(headers.get(name) ?? "")?.[1];
    return hex === undefined ? [] : [Buffer.from(hex, "hex")];
  });
}

function userAndPassword(pair: string): string[] {
  const colon = pair.indexOf(":");
  return colon < 0 ? [pair] : [pair.slice(0, colon), pair.slice(colon + 1)];
}
