// The Python programs of the end-to-end tests and the benchmark. It needs no npm package, so CI runs it beside `npm ci`.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { root } from "./stamp.js";

const run = promisify(execFile);
const MAUBOT_PINS = ["mautrix==0.21.1", "aiohttp==3.14.5"];

export const synapsePython = () => pythonWith("synapse", "matrix-synapse", "1.163.2");
export const nioPython = () => pythonWith("nio", "matrix-nio[e2e]", "0.26.0");
export const maubotPython = () => pythonWith("maubot", "maubot", "0.6.0", MAUBOT_PINS);
export const encryptingMaubotPython = () => pythonWith("maubot-encryption", "maubot[encryption]", "0.6.0", MAUBOT_PINS);
export const feedparserPython = () => pythonWith("feedparser", "feedparser", "6.0.14");

/** The Python of a cached virtual environment that holds one package, with any `pins`. Installs it on first use. */
async function pythonWith(name, requirement, version, pins = []) {
  const cache = join(root, ".cache");
  const home = join(cache, `${name}-${version}`);
  const python = join(home, "bin", "python");
  if (existsSync(python)) return python;

  // Built aside and renamed into place, so that neither a second run nor an interrupted one sees half of it.
  await mkdir(cache, { recursive: true });
  const draft = await mkdtemp(join(cache, "installing-"));
  try {
    console.error(`Installing ${requirement} ${version} into ${home}`);
    await run(process.env.PYTHON ?? "python3", ["-m", "venv", draft]);
    await run(join(draft, "bin", "python"), ["-m", "pip", "install", "--quiet", `${requirement}==${version}`, ...pins]);
    await rename(draft, home);
  } catch (cause) {
    if (!existsSync(python)) {
      const message = `${requirement} cannot be installed into ${home}; it needs Python 3.10 or later with venv.`;
      throw new Error(message, { cause });
    }
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return python;
}
