import { copyFile, mkdtemp, rename, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOrMessageOf, PlainError } from "../../base/errors.ts";
import { isCompanion } from "../../loader/formats.ts";
import { readSource } from "../../loader/source.ts";
import { sha256 } from "../../manage/repositories/format.ts";
import { packSource } from "../../manage/repositories/pack.ts";
import { CONFIG_OPTION, type Subcommand, scratchConfigFrom } from "./subcommand.ts";
import { validate } from "./validate.ts";

const TOOLING = [
  /(?:^|\/)(?:\.|__tests__\/|__snapshots__\/)/,
  /^(?:tests?|coverage)\//,
  /^(?:package|package-lock|[jt]sconfig(?:\.\w+)?|biome)\.jsonc?$/,
  /^(?:yarn\.lock|pnpm-lock\.yaml|bun\.lockb?)$/,
  /^(?:vitest|vite|jest|eslint|prettier)\.config\.\w+$/,
];

export const command: Subcommand = {
  options: CONFIG_OPTION,
  takesOperands: true,
  async run(flags, [dir = ".", ...more]) {
    if (more.length > 0) throw new PlainError("Name one folder: keymoji pack DIR");
    if (!(await stat(dir).catch(() => undefined))?.isDirectory())
      throw new PlainError(`${dir} is not a folder; name the module's folder. A single file is installed as it is.`);
    const config = scratchConfigFrom(flags);
    const source = await readSource(dir, config.limits);
    const target = `${source.label}.zip`;
    // `keymoji pack .` writes into the folder that it packs.
    const isLeftOut = (path: string): boolean =>
      path === target || isCompanion(path) || TOOLING.some((pattern) => pattern.test(path));
    const files = new Map([...source.files].filter(([path]) => !isLeftOut(path)));
    const bytes = await packSource({ ...source, files });

    const scratch = await mkdtemp(join(tmpdir(), "keymoji-pack-"));
    try {
      // What is validated is the zip itself, which may lack a file that the folder has.
      await writeFile(join(scratch, target), bytes);
      const [module] = await validate([join(scratch, target)], config).catch((error: unknown) => {
        if (!(error instanceof PlainError)) throw error;
        throw new PlainError(`${error.message}\n${target} was not written. Tests and tooling files are not packed.`);
      });
      await place(join(scratch, target), target);
      console.log(`Wrote ${target}: ${module?.name} ${module?.version}, SHA-256 ${sha256(bytes)}`);
      for (const path of [...files.keys()].sort()) console.log(`  ${path}`);
      return 0;
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  },
};

/** Copies and then renames, so that an earlier zip stays intact until the new one is complete. */
async function place(file: string, target: string): Promise<void> {
  const draft = `.${target}.${process.pid}`;
  try {
    await copyFile(file, draft);
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true });
    throw new PlainError(`${target} cannot be written (${codeOrMessageOf(error)}); check this folder.`);
  }
}
