import * as z from "zod";
import { isOn } from "./find.ts";
import { type Page, readPage, webAddress } from "./page.ts";

/** What is at an address. `url` is where its redirects ended. */
export interface Found extends Partial<Page> {
  url: string;
  /** For a file, which is no page. */
  file?: { type: string; bytes: number };
  /** If the address is itself a picture's. */
  picture?: Uint8Array;
}

const PAGE_BYTES = 1024 * 1024;
const PICTURE_BYTES = 8 * 1024 * 1024;
const TIMEOUT_MS = 15_000;

const optional = z.string().optional().catch(undefined);
const oembedSchema = z.object({
  title: z.string().min(1),
  author_name: optional,
  provider_name: optional,
  thumbnail_url: optional,
});

/** Reads pages and pictures. Its errors are fit to be shown. */
export class Browser {
  constructor(private readonly options: { userAgent: string; language: string; blocked: string[] }) {}

  async lookUp(link: string): Promise<Found> {
    // YouTube's pages are often a question about cookies.
    if (isOn(link, ["youtube.com", "youtu.be"])) {
      const video = await this.oembed(`https://www.youtube.com/oembed?format=json&url=${encodeURIComponent(link)}`);
      if (video) return { url: link, ...video };
    }
    const response = await this.get(link, "text/html, */*;q=0.8");
    const { url, headers } = response;
    const type = headers.get("content-type")?.split(";")[0]?.trim().toLowerCase() || "text/html";
    if (type.includes("html")) {
      const page = readPage(await textOf(response, PAGE_BYTES), url);
      const embedded = page.oembed ? await this.oembed(page.oembed) : undefined;
      return { url, ...page, ...embedded, description: page.description || embedded?.description };
    }
    const file = { url, title: fileNameOf(url), file: { type, bytes: Number(headers.get("content-length")) || 0 } };
    if (/^text\/|json$/.test(type)) return { ...file, description: await textOf(response, 4096) };
    if (type.startsWith("image/")) return { ...file, picture: await wholePicture(response) };
    await response.body?.cancel();
    return file;
  }

  async picture(url: string): Promise<Uint8Array | undefined> {
    return wholePicture(await this.get(url, "image/webp, image/png, image/jpeg, image/gif, image/svg+xml"));
  }

  private async oembed(url: string): Promise<Partial<Page> | undefined> {
    try {
      const said = oembedSchema.parse(JSON.parse(await textOf(await this.get(url, "application/json"), PAGE_BYTES)));
      const image = webAddress(said.thumbnail_url, url);
      return { title: said.title, description: said.author_name, site: said.provider_name, ...(image && { image }) };
    } catch {
      return undefined;
    }
  }

  private async get(url: string, accept: string): Promise<Response> {
    const { userAgent, language, blocked } = this.options;
    const requireAllowed = (address: string): void => {
      if (isOn(address, blocked)) throw new Error(`Links to ${new URL(address).hostname} are ignored here.`);
    };
    requireAllowed(url);
    const headers = { accept, "accept-language": `${language}, *;q=0.5`, "user-agent": userAgent };
    const response = await fetch(url, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.ok && !isOn(response.url, blocked)) return response;
    await response.body?.cancel();
    requireAllowed(response.url);
    throw new Error(`The server answered ${`${response.status} ${response.statusText}`.trim()}.`);
  }
}

async function readStart({ body }: Response, most: number): Promise<Uint8Array<ArrayBuffer>> {
  const reader = body?.getReader();
  const parts: Uint8Array<ArrayBuffer>[] = [];
  for (let size = 0; reader && size < most; ) {
    const { value } = await reader.read();
    if (!value) break;
    parts.push(value);
    size += value.length;
  }
  await reader?.cancel();
  return new Blob(parts).slice(0, most).bytes();
}

/** A new `Response`, since its `text` goes by the charset that the server or the page declares. */
const textOf = async (response: Response, most: number): Promise<string> =>
  new Response(await readStart(response, most), { headers: response.headers }).text();

async function wholePicture(response: Response): Promise<Uint8Array | undefined> {
  const bytes = await readStart(response, PICTURE_BYTES);
  return bytes.length < PICTURE_BYTES ? bytes : undefined;
}

function fileNameOf(url: string): string {
  const { pathname, host } = new URL(url);
  const name = pathname.split("/").findLast(Boolean) ?? host;
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}
