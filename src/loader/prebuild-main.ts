// Run by scripts/build.js. It builds the built-in modules, so that no start has to, and prints their files as JSON.
import { configSchema } from "../config/schema.ts";
import { builtinPaths } from "./builtins.ts";
import { prebuild } from "./bundle.ts";
import { stopBundler } from "./esbuild.ts";
import { readSource } from "./source.ts";

const { limits } = configSchema.parse({});
const builds = (await builtinPaths()).map(async (path) => prebuild(await readSource(path, limits)));
console.log(JSON.stringify(await Promise.all(builds).finally(stopBundler)));
