import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import { promisify } from "node:util";
import { root } from "./stamp.js";

const RELATIVE_IMPORT = /(?<=(?:from |import |import\()")(\.\.?\/[^"]+)\.[jt]s(?=")/g;

/** The declaration files that `entries` (paths from the root) need, and no others, by their paths within dist/. */
export async function declarations(entries, forwarded) {
  const draft = mkdtempSync(join(tmpdir(), "keymoji-types-"));
  try {
    const tsc = join(root, "node_modules", "typescript", "bin", "tsc");
    const args = [tsc, "--project", join(root, "scripts"), "--outDir", join(draft, "types")];
    await promisify(execFile)(process.execPath, args).catch((error) => {
      throw new Error(`The declarations could not be written:\n${error.stdout || error.message}`);
    });
    for (const [name, to] of Object.entries(forwarded)) writeFileSync(join(draft, name), `export * from "${to}";\n`);
    const files = new Map();
    const needed = new Set(entries.map((entry) => posix.relative("dist", entry)));
    for (const name of needed) {
      const text = readFileSync(join(draft, name), "utf8").replace(RELATIVE_IMPORT, (_, path) => {
        needed.add(posix.join(posix.dirname(name), `${path}.d.ts`));
        return `${path}.js`;
      });
      files.set(name, text);
    }
    return files;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
