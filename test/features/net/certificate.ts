import { generateKeyPairSync, sign, X509Certificate } from "node:crypto";

const [SEQUENCE, SET, INTEGER, BITS, BYTES, OID, TEXT, TIME] = [0x30, 0x31, 0x02, 0x03, 0x04, 0x06, 0x0c, 0x17];
const [VERSION, EXTENSIONS, DNS_NAME] = [0xa0, 0xa3, 0x82];
const [ECDSA_WITH_SHA256, COMMON_NAME, ALTERNATIVE_NAMES] = ["2a8648ce3d040302", "550403", "551d11"];

function der(tag, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = content;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const oid = (hex) => der(OID, Buffer.from(hex, "hex"));
const inDays = (days) =>
  der(TIME, new Date(Date.now() + days * 86_400_000).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, ""));

/** A self-signed X.509 certificate for a host name, and its key, in PEM. Node can read one but not make one. */
export function selfSigned(host) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const algorithm = der(SEQUENCE, oid(ECDSA_WITH_SHA256));
  const name = der(SEQUENCE, der(SET, der(SEQUENCE, oid(COMMON_NAME), der(TEXT, host))));
  const hosts = der(SEQUENCE, oid(ALTERNATIVE_NAMES), der(BYTES, der(SEQUENCE, der(DNS_NAME, host))));
  const body = der(
    SEQUENCE,
    der(VERSION, der(INTEGER, [2])),
    der(INTEGER, [1]),
    algorithm,
    name,
    der(SEQUENCE, inDays(-1), inDays(1)),
    name,
    publicKey.export({ type: "spki", format: "der" }),
    der(EXTENSIONS, der(SEQUENCE, hosts)),
  );
  const signed = der(SEQUENCE, body, algorithm, der(BITS, [0], sign("sha256", body, privateKey)));
  return { cert: new X509Certificate(signed).toString(), key: privateKey.export({ type: "pkcs8", format: "pem" }) };
}
