// What dist/ needs before it is handed to others.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { dist, readJson, root, stampFile } from "./stamp.js";

const NOTICES = "THIRD-PARTY-LICENSES.txt";
const PACKAGE_FOLDER = /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/;
const LEGAL_FILE = /^(?:licen[cs]e|copying|notice)/i;

const manifestOf = (folder) => readJson(join(folder, "package.json"));
const packagesOf = (base, paths) => paths.flatMap((path) => PACKAGE_FOLDER.exec(resolve(base, path))?.[0] ?? []);

/** The panel has no source map to read them from. */
async function packagesInPanel() {
  const entryPoints = ["src/web/panel/main.tsx"];
  const options = { absWorkingDir: root, entryPoints, outdir: dist, bundle: true, format: "esm" };
  const { metafile } = await build({ ...options, write: false, metafile: true });
  const folders = packagesOf(root, Object.keys(metafile.inputs));
  // A package for browsers may come with its dependencies already bundled in.
  const within = folders.flatMap((folder) => Object.keys(manifestOf(folder).dependencies ?? {}));
  return [...folders, ...within.map((name) => join(root, "node_modules", name))];
}

function noticeOf(folder) {
  const { name, version, license, author } = manifestOf(folder);
  const texts = readdirSync(folder)
    .filter((file) => LEGAL_FILE.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  if (texts.length === 0 && !license) throw new Error(`${name} is bundled into dist/, but states no licence.`);
  const text = texts.join("\n\n") || `By ${author?.name ?? author ?? "its authors"}; the package has no licence file.`;
  return `${name} ${version}${license ? ` (${license})` : ""}\n\n${text}\n`;
}

/** Writes the licences of the bundled packages, and keeps source maps and earlier builds' chunks out of a tarball. */
export async function readyToShip() {
  const { files } = readJson(stampFile);
  const maps = files.filter((name) => name.endsWith(".map"));
  const inProgram = maps.flatMap((name) => packagesOf(dist, readJson(join(dist, name)).sources));
  const folders = [...new Set([...inProgram, ...(await packagesInPanel())])].sort();
  const notices = ["The files in this folder hold code from these packages.\n", ...folders.map(noticeOf)];
  writeFileSync(join(dist, NOTICES), notices.join(`\n${"-".repeat(80)}\n\n`));

  const shipped = [NOTICES, ...files.filter((name) => !maps.includes(name))];
  writeFileSync(join(dist, ".npmignore"), `*\n${shipped.map((name) => `!/${name}\n`).join("")}`);
}
