import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { join, relative } from "node:path";
import { gzipSync } from "node:zlib";
import { Header } from "tar";
import { onTestFinished } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";

/** A tarball of files by their full paths. `{ linkTo }` in place of a content makes a symbolic link. */
export function makeTarball(files) {
  const blocks = Object.entries(files).flatMap(([path, content]) => {
    const link = content.linkTo;
    const body = Buffer.from(link ? "" : content);
    const type = link ? "SymbolicLink" : "File";
    const header = new Header({ path, type, size: body.length, mode: 0o644, linkpath: link });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

/** An npm registry on loopback, closed when the test ends. `routes` maps a path to a body or to a handler. */
export async function startRegistry(atEnd = onTestFinished) {
  const routes = new Map();
  const listings = new Map();
  const requests = [];
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url);
    requests.push({ path, authorization: request.headers.authorization });
    const route = routes.get(path);
    if (typeof route === "function") route(response);
    else response.writeHead(route ? 200 : 404).end(route);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  atEnd(() => {
    server.closeAllConnections();
    server.close();
  });
  const url = `http://127.0.0.1:${server.address().port}`;

  /** Adds a release, and gives its tarball's path. `files` may be the text of its index.js alone. */
  function publish(id, files, { dist, tarball, ...fields } = {}) {
    const [, name, version] = /^(.+)@(.+)$/.exec(id);
    const manifest = { name, version, ...fields };
    const all = {
      "package.json": JSON.stringify(manifest),
      ...(typeof files === "string" ? { "index.js": files } : files),
    };
    const bytes =
      tarball ?? makeTarball(Object.fromEntries(Object.entries(all).map(([file, text]) => [`package/${file}`, text])));
    const path = `/${name}/-/${name.split("/").at(-1)}-${version}.tgz`;
    const integrity = `sha512-${createHash("sha512").update(bytes).digest("base64")}`;
    listings.set(name, {
      ...listings.get(name),
      [version]: { ...manifest, dist: { tarball: url + path, integrity, ...dist } },
    });
    routes.set(`/${name}`, JSON.stringify({ "dist-tags": { latest: version }, versions: listings.get(name) }));
    routes.set(path, bytes);
    return path;
  }

  /** Adds the scripts of a package in node_modules, and those of all that it depends on. Gives its name and version. */
  function publishInstalled(name, from = packageRoot) {
    const folders = createRequire(join(from, "index.js")).resolve.paths(`${name}/`);
    const folder = folders.map((modules) => join(modules, name)).find((path) => existsSync(path));
    const {
      version,
      dependencies = {},
      peerDependencies,
      peerDependenciesMeta,
    } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const files = readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && /\.(?:[cm]?js|json)$/.test(entry.name))
      .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
      .filter((file) => !file.startsWith("node_modules"))
      .map((file) => [file, readFileSync(join(folder, file))]);
    publish(`${name}@${version}`, Object.fromEntries(files), { dependencies, peerDependencies, peerDependenciesMeta });
    for (const dependency of Object.keys(dependencies)) publishInstalled(dependency, folder);
    return `${name}@${version}`;
  }
  return { url, routes, requests, publish, publishInstalled };
}
