// Builds dist/. Other builds may be running, and a bot may be loading chunks from it, so files are replaced one by one.
import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { build } from "esbuild";
import { declarations } from "./declarations.js";
import { resultSchemas } from "./results.js";
import { dist, hashSources, readJson, root, stampFile } from "./stamp.js";

const ENTRIES = {
  cli: "src/app/cli/main.ts",
  "sandbox-worker": "src/sandbox/worker.ts",
  compiler: "src/loader/compiler-main.ts",
  prebuild: "src/loader/prebuild-main.ts",
  images: "src/features/images/process-main.ts",
  testing: "src/testing/index.ts",
  runtime: "src/app/runtime.ts",
};
// matrix-bot-sdk imports these for parts that Keymoji does not use: its own crypto, which needs a native binary, its
// HTTP client, its stores and its application service. Left in, they are 4 MB of code to load at every start.
const UNUSED_BY_CLIENT =
  /^(@[\w-]+\/matrix-sdk-crypto-nodejs|request|express|morgan|postgres|lowdb(\/.*)?|better-sqlite3|html-to-text|sanitize-html|htmlencode)$/;
// These load at every start. As hundreds of files they take far more time and memory than when shaken and joined.
// Import them statically: `import()` of a joined CommonJS package gives only its default export.
const SHAKEN = ["zod", "yaml", "undici", "sanitize-html", "htmlparser2", "semver"];
// package.json names these declaration files, and released paths stay, so each forwards to where its source now is.
const FORWARDED_TYPES = { "types/runtime.d.ts": "./app/runtime.js" };
// The OpenAPI document reads this when it is first asked for.
const RESULTS = "api-results.json";
const KEEP_STALE_MS = 60 * 60 * 1000;

const { dependencies, exports } = readJson(join(root, "package.json"));

const packages = {
  name: "packages",
  setup(bundler) {
    bundler.onResolve({ filter: UNUSED_BY_CLIENT }, ({ path, importer }) =>
      importer.includes("matrix-bot-sdk") ? { path, namespace: "stub" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "stub" }, () => ({ contents: "module.exports = {};" }));
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
      const name = path.split("/", path.startsWith("@") ? 2 : 1).join("/");
      // A bundled package keeps its own dependencies, whose versions may differ from Keymoji's.
      const ours = importer.startsWith(join(root, "src"));
      return ours && Object.hasOwn(dependencies, name) && !SHAKEN.includes(name) ? { path, external: true } : undefined;
    });
  },
};

function writeAtomically(file, content, mode = 0o644) {
  const draft = `${file}.${randomUUID()}.tmp`;
  writeFileSync(draft, content, { mode });
  renameSync(draft, file);
}

/** The builds of the built-in modules, made by the program that has just been written. */
function prebuiltModules() {
  const options = { stdio: ["ignore", "pipe", "inherit"], encoding: "utf8", maxBuffer: Infinity };
  const { status, stdout } = spawnSync(process.execPath, [join(dist, "prebuild.js")], options);
  if (status !== 0) process.exit(1);
  return JSON.parse(stdout).map(({ name, text }) => [`prebuilt/${name}`, text]);
}

/** Removes the files that no build has wanted for an hour. */
function prune(current, previous) {
  for (const name of readdirSync(dist)) {
    if (current.includes(name) || ["types", "panel", "prebuilt"].includes(name)) continue;
    const file = join(dist, name);
    try {
      // The hour runs from when a chunk is replaced, however long ago it was written.
      if (previous.includes(name)) utimesSync(file, new Date(), new Date());
      else if (Date.now() - statSync(file).mtimeMs > KEEP_STALE_MS) rmSync(file);
    } catch {
      // Another build removed it first; and a file left behind does no harm.
    }
  }
}

const sources = hashSources();
const declaring = declarations(
  Object.values(exports).map(({ types }) => types),
  FORWARDED_TYPES,
);
const options = {
  absWorkingDir: root,
  outdir: dist,
  chunkNames: "chunk-[hash]",
  bundle: true,
  splitting: true,
  // V8 keeps the text of all code, at two bytes a character if any of it, even in a comment, is not Latin.
  minifyWhitespace: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  sourcemap: true,
  sourcesContent: false,
  write: false,
  logLevel: "warning",
  plugins: [packages],
  banner: {
    // The first line makes cli.js a program; the second lets bundled CommonJS reach Node's own modules.
    js: `#!/usr/bin/env node
import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);`,
  },
};
// The sandbox's threads share no chunk with the rest, so that they load only what they use.
const { "sandbox-worker": worker, ...programs } = ENTRIES;
const builds = [programs, { "sandbox-worker": worker }].map((entryPoints) => build({ ...options, entryPoints }));
const results = await Promise.all(builds).catch((error) => {
  // esbuild has printed the errors in the sources.
  if (error.errors) process.exit(1);
  throw error;
});
const outputFiles = results.flatMap((result) => result.outputFiles);

const panel = await build({
  absWorkingDir: root,
  entryPoints: ["main.tsx", "index.html", "icon.svg"].map((name) => `src/web/panel/${name}`),
  outdir: join(dist, "panel"),
  loader: { ".html": "copy", ".svg": "copy" },
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  write: false,
  logLevel: "warning",
});

const schemas = resultSchemas(join(root, "src/web/http/routes.ts"), join(root, "src/manage/types/operations.ts"));

mkdirSync(join(dist, "panel"), { recursive: true });
writeAtomically(join(dist, RESULTS), JSON.stringify(schemas));
for (const file of panel.outputFiles) writeAtomically(file.path, file.contents);
// Entries go last, so that whatever they import is already there.
const isEntry = (file) => Object.hasOwn(ENTRIES, basename(file.path, ".js"));
for (const file of outputFiles.toSorted((a, b) => isEntry(a) - isEntry(b))) {
  writeAtomically(file.path, file.contents, basename(file.path) === "cli.js" ? 0o755 : 0o644);
}
const generated = new Map([...prebuiltModules(), ...(await declaring)]);
for (const [name, text] of generated) {
  mkdirSync(dirname(join(dist, name)), { recursive: true });
  writeAtomically(join(dist, name), text);
}
const files = [
  ...outputFiles.map((file) => basename(file.path)),
  ...panel.outputFiles.map((file) => `panel/${basename(file.path)}`),
  ...generated.keys(),
  RESULTS,
];
for (const name of readJson(stampFile).files ?? []) {
  if (/^(types|prebuilt)\//.test(name) && !generated.has(name)) rmSync(join(dist, name), { force: true });
}
prune([...files, basename(stampFile)], readJson(stampFile).files ?? []);
writeAtomically(stampFile, JSON.stringify({ sources, files }));
