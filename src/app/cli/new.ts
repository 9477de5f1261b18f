import { mkdir, rm, symlink, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { codeOf, codeOrMessageOf, messageOf, PlainError } from "../../base/errors.ts";
import { packageRoot } from "../../base/paths.ts";
import { configSchema } from "../../config/schema.ts";
import type { Subcommand } from "./subcommand.ts";
import { templateFor } from "./template.ts";
import { validate } from "./validate.ts";

export const command: Subcommand = {
  options: {},
  takesOperands: true,
  async run(_flags, [folder, ...more]) {
    if (folder === undefined || more.length > 0) throw new PlainError("Name one module: keymoji new NAME");
    if (!/^[a-z][\w-]{0,31}$/i.test(basename(folder)))
      throw new PlainError(
        `"${basename(folder)}" cannot name a module; use a letter and then up to 31 letters, digits, "-" and "_".`,
      );
    await mkdir(folder).catch((error: unknown) => {
      if (codeOf(error) === "EEXIST") throw new PlainError(`${folder} already exists; choose another name.`);
      throw new PlainError(`${folder} cannot be made (${codeOrMessageOf(error)}); check its parent folder.`);
    });
    try {
      await fill(folder);
      // The new module's name or command may clash with a built-in module's.
      await validate([folder], configSchema.parse({}));
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw new PlainError(`${folder} was not written: ${messageOf(error)}`);
    }
    console.log(`Wrote ${folder}. Next:\n  cd ${folder}\n  npm test\n  npm run try\n  npm run pack`);
    return 0;
  },
};

async function fill(folder: string): Promise<void> {
  const require = createRequire(join(packageRoot, "package.json"));
  const { dependencies, devDependencies } = require("./package.json");
  // Anyone could publish a package named "keymoji" to a registry, so the module depends on this installation by path.
  const tools = { keymoji: `file:${packageRoot}`, typescript: devDependencies.typescript, zod: dependencies.zod };
  for (const [name, text] of Object.entries(templateFor(basename(folder), tools)))
    await writeFile(join(folder, name), text);
  // With these links, the test and an editor's types work before any `npm install`.
  await mkdir(join(folder, "node_modules"));
  await symlink(packageRoot, join(folder, "node_modules", "keymoji"), "junction");
  await symlink(dirname(require.resolve("zod/package.json")), join(folder, "node_modules", "zod"), "junction");
}
