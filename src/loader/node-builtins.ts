/** What is bundled in the place of each built-in of Node's that the sandbox can do: a file of the SDK, or a package. */
const STAND_INS = new Map([
  ["buffer", "./node/buffer.ts"],
  // The slash makes it the package, and not the built-in.
  ["events", "events/"],
  ["http", "./node/http.ts"],
  ["https", "./node/https.ts"],
  ["path", "pathe"],
  ["path/posix", "pathe"],
  ["timers", "./node/timers.ts"],
  ["url", "./node/url.ts"],
  ["util", "./node/util.ts"],
]);

/** The files of the packages that those, and the web globals, are made of. */
export const PLATFORM_FILE = /[\\/]node_modules[\\/](base64-js|buffer|events|ieee754|pathe|web-streams-polyfill)[\\/]/;

/** The stand-in for a specifier such as `node:url` or `url`, as the SDK would import it. */
export function standInFor(specifier: string): string | undefined {
  return STAND_INS.get(specifier.replace(/^node:/, ""));
}

/** The built-in that a file stands in for, given its path as esbuild prints it. */
export function builtinAt(path: string): string | undefined {
  if (path.includes("node_modules/pathe/")) return "node:path";
  const name = /\bsdk\/node\/(\w+)\.ts$/.exec(path)?.[1];
  return name && `node:${name}`;
}
