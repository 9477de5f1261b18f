import { join } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { packageRoot } from "../base/paths.ts";
import { cachePath, cacheText, discard, hashFiles, pruneCached, readCached, writeCached } from "./cache.ts";
import { type Compiler, compilerHere } from "./compiler.ts";
import { prunePackageCaches } from "./npm/package-cache.ts";
import type { Bundle, Compiled, ModuleSource } from "./types.ts";

const SDK_DIR = join(packageRoot, "src", "sdk");
/** A cache that comes with Keymoji, and holds the built-in modules. Only `npm run build` writes to it. */
const PREBUILT_DIR = join(packageRoot, "dist", "prebuilt");

export interface BundleOptions {
  /** Lets the module import `keymoji/admin`. */
  builtin?: boolean | undefined;
  cacheDir?: string | undefined;
  compiler?: Compiler | undefined;
  /** The npm registry, if not the one that npm itself uses. */
  registry?: string | undefined;
  /** Puts stand-ins in the place of npm dependencies. Nothing is fetched, and nothing is written. */
  preview?: boolean | undefined;
  /** The SDK to build against, if not Keymoji's own. */
  sdkDir?: string | undefined;
}

export function hashSource({ entry, files }: ModuleSource): string {
  return hashFiles([["", entry], ...files]);
}

/** Validates a module and builds it into one script, running none of it. Throws a `ModuleError` with every problem. */
export async function buildBundle(source: ModuleSource, options: BundleOptions = {}): Promise<Bundle> {
  const { builtin = false, preview = false, registry, sdkDir = SDK_DIR, compiler = compilerHere } = options;
  const cacheDir = preview ? undefined : options.cacheDir;
  const hash = hashSource(source);
  const path = cacheDir && (await cachePath(cacheDir, hash, builtin, sdkDir));
  let compiled = builtin ? await readCached(await cachePath(PREBUILT_DIR, hash, builtin, sdkDir)) : undefined;
  compiled ??= path ? await readCached(path) : undefined;
  if (!compiled) {
    const built = await compiler.compile(source, {
      builtin,
      sdkDir,
      npm: preview ? undefined : { registry, cacheDir },
    });
    compiled = packed(built);
    if (path) await writeCached(path, compiled);
  }
  return withPackedCode({ label: source.label, hash, ...compiled });
}

/** What a built-in module's file in the prebuilt cache is to be called, and to hold. */
export async function prebuild(source: ModuleSource): Promise<{ name: string; text: string }> {
  const built = await compilerHere.compile(source, { builtin: true, sdkDir: SDK_DIR, npm: undefined });
  return { name: await cachePath("", hashSource(source), true, SDK_DIR), text: cacheText(packed(built)) };
}

function packed(built: Compiled): Compiled {
  return { ...built, code: deflateRawSync(built.code).toString("base64") };
}

/** A script is hundreds of kilobytes and is read only to start an instance, so it is cached and held compressed. */
function withPackedCode({ code, ...rest }: Omit<Bundle, "codeHash">): Bundle {
  return {
    ...rest,
    codeHash: hashFiles([["", code]]),
    get code() {
      return inflateRawSync(Buffer.from(code, "base64")).toString();
    },
  };
}

/** Deletes one build of a module that is not built in. */
export async function discardBuild(cacheDir: string, { hash }: Bundle): Promise<void> {
  await discard(await cachePath(cacheDir, hash, false, SDK_DIR));
}

/** Deletes the builds and packages of every module but those in `keep`, and builds by another version of Keymoji. */
export async function pruneCache(cacheDir: string, keep: Bundle[], sdkDir: string = SDK_DIR): Promise<void> {
  await prunePackageCaches(
    cacheDir,
    keep.map(({ meta }) => meta.dependencies),
  );
  await pruneCached(cacheDir, new Set(keep.map(({ hash }) => hash)), sdkDir);
}
