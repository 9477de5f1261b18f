import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { packageRoot } from "../../../src/base/paths.ts";

const SYNAPSE_VERSION = "1.163.2";

const run = promisify(execFile);

/** The Python of a cached virtual environment that holds Synapse. Installs it on first use. */
export async function synapsePython(): Promise<string> {
  const cache = join(packageRoot, ".cache");
  const home = join(cache, `synapse-${SYNAPSE_VERSION}`);
  const python = join(home, "bin", "python");
  if (existsSync(python)) return python;

  // Built aside and renamed into place, so that neither a second run nor an interrupted one sees half of it.
  await mkdir(cache, { recursive: true });
  const draft = await mkdtemp(join(cache, "installing-"));
  try {
    console.log(`Installing Synapse ${SYNAPSE_VERSION} into ${home}`);
    await run(process.env.PYTHON ?? "python3", ["-m", "venv", draft]);
    await run(join(draft, "bin", "python"), ["-m", "pip", "install", "--quiet", `matrix-synapse==${SYNAPSE_VERSION}`]);
    await rename(draft, home);
  } catch (cause) {
    if (!existsSync(python)) {
      throw new Error(`Synapse cannot be installed into ${home}; it needs Python 3.10 or later with venv.`, { cause });
    }
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return python;
}
