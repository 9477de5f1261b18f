import { type HttpResponse, type RequestOptions, request } from "../request.ts";

/** What every request to a host has in common. */
export interface HttpHostSettings extends Pick<RequestOptions, "headers" | "query" | "timeout"> {
  /** Such as `"https://api.example.org/v1"`. `Meta.permissions` must name its host. */
  baseUrl: string;
}

/** A web service that a module talks to. */
export interface HttpHost {
  /** As `utils.request`, for a path under the base URL. */
  request(path: string, options?: RequestOptions): Promise<HttpResponse>;
}

/** Names a web service. A function is asked at each request, so it can take the address and keys from `this.config`. */
export function httpHost(settings: HttpHostSettings | (() => HttpHostSettings)): HttpHost {
  return {
    async request(path, options = {}) {
      const { baseUrl, headers, query, timeout } = typeof settings === "function" ? settings() : settings;
      return request(under(baseUrl, path), {
        timeout,
        ...options,
        headers: { ...headers, ...options.headers },
        query: { ...query, ...options.query },
      });
    },
  };
}

function under(baseUrl: string, path: string): URL {
  const base = new URL(baseUrl);
  const folder = new URL(base.href);
  if (!folder.pathname.endsWith("/")) folder.pathname += "/";
  // Without the dot, the "images:" of "images:annotate" would be read as a scheme.
  const address = /^[a-z]+:\/\//i.test(path) ? path : path.replace(/^\/*/, "./");
  const url = path === "" ? new URL(base.href) : new URL(address, folder.href);
  // The configured headers hold API keys, and a path may come from a user, so it must not lead to another origin.
  if (url.origin !== base.origin)
    throw new Error(`The path leads away from ${base.host}; give one under the base URL.`);
  for (const [name, value] of base.searchParams) if (!url.searchParams.has(name)) url.searchParams.set(name, value);
  return url;
}
