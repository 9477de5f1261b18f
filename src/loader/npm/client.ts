import { fetch, type Response } from "undici";
import * as z from "zod";
import { certificateProblem } from "../../base/certificates.ts";
import { codeOf, PlainError } from "../../base/errors.ts";
import { proxyAwareAgent, proxyProblem } from "../../base/proxy.ts";
import { MIB } from "../../config/schema.ts";
import { mebibytes } from "../layout.ts";
import { findRegistry, type RegistrySettings } from "./settings.ts";

const TOTAL_MS = 120_000;
const MAX_DOWNLOAD = 128 * MIB;
const MAX_REDIRECTS = 5;
const CONNECTIONS = 8;
const SHORT_LISTING = "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8";

const ranges = z.record(z.string(), z.string()).catch({});
const releaseSchema = z.object({
  dependencies: ranges,
  optionalDependencies: ranges,
  peerDependencies: ranges,
  peerDependenciesMeta: z.record(z.string(), z.object({ optional: z.boolean().optional() })).catch({}),
  os: z.array(z.string()).catch([]),
  dist: z.object({ tarball: z.string(), integrity: z.string().optional(), shasum: z.string().optional() }),
});
const listingSchema = z.object({
  "dist-tags": ranges,
  versions: z.record(z.string(), releaseSchema.optional().catch(undefined)).default({}),
});

type Kind = "listing" | "tarball";

export type Release = z.infer<typeof releaseSchema>;
export type Listing = z.infer<typeof listingSchema>;

/** Talks to the registry for one module. All its requests share one allowance of time and of bytes. */
export class RegistryClient {
  readonly #agent = proxyAwareAgent({ connections: CONNECTIONS });
  readonly #deadline = AbortSignal.timeout(TOTAL_MS);
  readonly #listings = new Map<string, Promise<Listing | undefined>>();
  #settings: Promise<RegistrySettings> | undefined;
  #downloaded = 0;

  constructor(private readonly configured: string | undefined) {}

  /** A package's releases, or undefined if the registry has no such package. */
  listing(name: string): Promise<Listing | undefined> {
    const listing = this.#listings.get(name) ?? this.#readListing(name);
    this.#listings.set(name, listing);
    return listing;
  }

  async tarball(name: string, version: string): Promise<Buffer> {
    const { url } = await this.#registry();
    const listed = (await this.listing(name))?.versions[version]?.dist.tarball ?? "";
    // A mirror may list its upstream's tarball URLs, yet serve the same files itself at the usual path.
    const isOurs = URL.canParse(listed) && new URL(listed).origin === url.origin;
    const address = new URL(isOurs ? listed : `${name}/-/${name.split("/").at(-1)}-${version}.tgz`, url);
    const bytes = await this.#get(`${name}@${version}`, address, "tarball");
    if (bytes) return bytes;
    throw new PlainError(`the npm registry does not itself serve ${name}@${version}; choose another version`);
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }

  #registry(): Promise<RegistrySettings> {
    this.#settings ??= findRegistry(this.configured);
    return this.#settings;
  }

  async #readListing(name: string): Promise<Listing | undefined> {
    const { url } = await this.#registry();
    const bytes = await this.#get(name, new URL(name.replace("/", "%2f"), url), "listing");
    try {
      return bytes && listingSchema.parse(JSON.parse(bytes.toString()));
    } catch {
      throw new PlainError(`the answer about ${name} is not that of an npm registry; check modules.registry`);
    }
  }

  async #get(what: string, address: URL, kind: Kind): Promise<Buffer | undefined> {
    try {
      const response = await this.#follow(what, address, kind);
      if (response.ok) return await this.#read(what, response);
      await response.body?.cancel();
      if (response.status === 404) return undefined;
      const advice = [401, 403].includes(response.status) ? "check its credentials" : "try again later";
      throw new PlainError(`the npm registry answered ${response.status} for ${what}; ${advice}`);
    } catch (error) {
      if (error instanceof PlainError) throw error;
      if (error instanceof Error && error.cause instanceof PlainError) throw error.cause;
      const problem = certificateProblem(error) ?? proxyProblem(error);
      if (problem) throw new PlainError(`${what} could not be fetched from the npm registry: ${problem}`);
      // Only a code is passed on, since a message may quote an address or a header.
      const code = codeOf(error instanceof Error ? error.cause : undefined) ?? "no answer";
      const reason = this.#deadline.aborted ? `it took more than ${TOTAL_MS / 1000} s` : code;
      throw new PlainError(`${what} could not be fetched (${reason}); check modules.registry, and try again`);
    }
  }

  async #follow(what: string, start: URL, kind: Kind): Promise<Response> {
    const { url, authorization } = await this.#registry();
    const accept = kind === "listing" ? SHORT_LISTING : "*/*";
    let address = start;
    let hasLeft = false;
    for (let hop = 0; hop <= MAX_REDIRECTS && /^https?:$/.test(address.protocol); hop++) {
      hasLeft ||= address.origin !== url.origin;
      // A tarball may come from anywhere, since it is held to the listing's checksum. Nothing vouches for a listing.
      if (hasLeft && kind === "listing") break;
      // The credentials stay dropped on a way back to the registry, or another origin could choose what they fetch.
      const headers = { accept, ...(authorization && !hasLeft && { authorization }) };
      const options = { headers, redirect: "manual", dispatcher: this.#agent, signal: this.#deadline } as const;
      const response = await fetch(address.origin + address.pathname + address.search, options);
      const location = response.headers.get("location");
      if (!location || response.status < 300 || response.status > 399) return response;
      await response.body?.cancel();
      address = new URL(location, address);
    }
    throw new PlainError(`the npm registry redirects ${what} elsewhere; set modules.registry to one that serves it`);
  }

  async #read(what: string, { body }: Response): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of body ?? []) {
      this.#downloaded += chunk.length;
      if (this.#downloaded > MAX_DOWNLOAD) {
        throw new PlainError(`${what} takes the download past ${mebibytes(MAX_DOWNLOAD)}; use smaller packages`);
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }
}
