// Readies a checkout: installs and builds, each only when needed. Standard input and output are left to the program
// that runs next. This file and stamp.js avoid recent syntax, so that an old Node gets as far as the version check.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { isBuilt, readJson, root } from "./stamp.js";

function fail(message) {
  console.error(message);
  process.exit(1);
}

function checkNode() {
  const needed = readJson(join(root, "package.json")).engines.node.replace(">=", "");
  const [major, minor] = process.versions.node.split(".").map(Number);
  const [leastMajor, leastMinor] = needed.split(".").map(Number);
  if (major < leastMajor || (major === leastMajor && minor < leastMinor)) {
    fail(`Keymoji needs Node ${needed} or later, and this is Node ${process.versions.node}; install a newer one.`);
  }
}

function isInstalled() {
  // npm writes this file last, so an installation that was cut short lacks it.
  if (!existsSync(join(root, "node_modules", ".package-lock.json"))) return false;
  const { packages } = readJson(join(root, "package-lock.json"));
  if (!packages) fail("package-lock.json is missing or damaged; restore it from the repository.");
  return Object.entries(packages).every(([folder, locked]) => {
    if (folder === "" || locked.link) return true;
    const { version } = readJson(join(root, folder, "package.json"));
    // Optional packages are mostly binaries for other platforms.
    return version === undefined ? locked.optional : version.replace(/^v/, "") === locked.version;
  });
}

function run(command, args, failure) {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = process.platform === "win32" && command === "npm";
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2], shell });
  if (status !== 0) fail(`${failure}: ${error ? error.message : "see the messages above"}.`);
}

checkNode();
if (!isInstalled()) {
  console.error("Installing and building Keymoji; this takes a few minutes where SQLite has to be compiled…");
  // On Node 20 npm warns that matrix-bot-sdk asks for 22, though the parts that Keymoji bundles do not need it.
  const quiet = ["--no-audit", "--no-fund", "--loglevel=error"];
  run("npm", ["ci", "--include=dev", ...quiet], "Keymoji could not be installed");
}
if (!isBuilt()) {
  console.error("Building Keymoji…");
  run(process.execPath, [join(root, "scripts", "build.js")], "Keymoji could not be built");
}
