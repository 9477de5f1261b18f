import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { selfSigned } from "../../features/net/certificate.ts";
import { freePort } from "./ports.ts";
import { type Synapse, startSynapse } from "./synapse.ts";

/** Two Synapses on loopback that federate with each other alone, and work out notifications. */
export async function startFederation(): Promise<{ home: Synapse; remote: Synapse; close(): Promise<void> }> {
  const folder = await mkdtemp(join(tmpdir(), "keymoji-tls-"));
  const { cert, key } = selfSigned("localhost");
  await writeFile(join(folder, "tls.crt"), cert);
  await writeFile(join(folder, "tls.key"), key);
  const ports = [await freePort(), await freePort()];
  const names = ports.map((port) => `127.0.0.1:${port}`);
  const start = (port: number, at: number) =>
    startSynapse({
      inMemory: true,
      listeners: [
        { port, tls: true, bind_addresses: ["127.0.0.1"], type: "http", resources: [{ names: ["federation"] }] },
      ],
      overrides: {
        server_name: names[at],
        tls_certificate_path: join(folder, "tls.crt"),
        tls_private_key_path: join(folder, "tls.key"),
        federation_verify_certificates: false,
        federation_domain_whitelist: names,
        ip_range_blacklist: [],
        rc_federation: { sleep_limit: 10_000, reject_limit: 10_000, concurrent: 100 },
        stats: { enabled: false },
      },
    });
  const [home, remote] = await Promise.all(ports.map(start));
  const close = async () => {
    await Promise.all([home.close(), remote.close(), rm(folder, { recursive: true })]);
  };
  return { home, remote, close };
}
