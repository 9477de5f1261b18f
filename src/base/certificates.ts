import { codeOf } from "./errors.ts";

// OpenSSL's codes for a certificate that fails verification, and Node's for one that is for another host.
const CERTIFICATE_CODE = /CERT|_SIGNATURE|^UNABLE_TO_GET_ISSUER|^INVALID_(CA|PURPOSE)$|^PATH_LENGTH_EXCEEDED$/;

/** What to tell the owner if a connection failed over a TLS certificate. It quotes nothing but the error's code. */
export function certificateProblem(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const code = codeOf(error) ?? "";
  if (!CERTIFICATE_CODE.test(code)) return certificateProblem(error.cause);
  return `its TLS certificate is not trusted (${code}); if a private authority issued it, set NODE_EXTRA_CA_CERTS to that authority's PEM file`;
}
