import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "./paths.ts";

/** The version of Keymoji that is running. */
export const keymojiVersion: string = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")).version;
