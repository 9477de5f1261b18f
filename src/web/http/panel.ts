import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Hono } from "hono";
import { etag } from "hono/etag";
import { packageRoot } from "../../base/paths.ts";
import { HttpError } from "./errors.ts";

const FILES = {
  "/": ["index.html", "text/html"],
  "/main.js": ["main.js", "text/javascript"],
  "/main.css": ["main.css", "text/css"],
  "/icon.svg": ["icon.svg", "image/svg+xml"],
} as const;

/** The panel's files. They are listed, so that no part of a request ever becomes a path. */
export function panelApp(): Hono {
  const app = new Hono();
  for (const [path, [name, type]] of Object.entries(FILES)) {
    app.get(path, etag(), async (c) => {
      const text = await readFile(join(packageRoot, "dist", "panel", name), "utf8").catch(() => {
        throw new HttpError("unavailable", 'The panel is not built; run "npm run build".');
      });
      return c.body(text, 200, { "Content-Type": `${type}; charset=utf-8`, "Cache-Control": "no-cache" });
    });
  }
  return app;
}
