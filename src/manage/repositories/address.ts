import { Refusal } from "../../base/errors.ts";
import { INDEX_FILE } from "./format.ts";

/** The address of a repository's folder, from that of the folder or its index. Credentials and the query stay. */
export function folderUrl(typed: string): string {
  const url = URL.parse(typed);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new Refusal("invalid", 'A repository\'s address starts with "https://" or "http://".');
  const path = url.pathname.endsWith(`/${INDEX_FILE}`) ? url.pathname.slice(0, -INDEX_FILE.length) : url.pathname;
  url.pathname = path.endsWith("/") ? path : `${path}/`;
  url.hash = "";
  return url.href;
}

/** The address of a file in a repository. Each part of `file` is escaped, so none can act as a piece of a URL. */
export function fileUrl(folder: string, file: string): string {
  const url = new URL(folder);
  url.pathname += file.split("/").map(encodeURIComponent).join("/");
  return url.href;
}
