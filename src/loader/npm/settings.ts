import { exec } from "node:child_process";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { promisify } from "node:util";
import { parse } from "ini";
import { PlainError } from "../../base/errors.ts";

const ASK_NPM_MS = 15_000;

export interface RegistrySettings {
  /** Ends in a slash, and holds no credentials. */
  url: URL;
  authorization: string | undefined;
}

type Npmrc = Map<string, string>;

/** The registry that the owner configured, or else the one that npm uses, with the credentials that npm has for it. */
export async function findRegistry(configured: string | undefined): Promise<RegistrySettings> {
  const npmrc = new Map([
    ...(await readNpmrc(fromEnvironment("userconfig") ?? join(homedir(), ".npmrc"))),
    ...(await readNpmrc(".npmrc")),
  ]);
  const address = configured ?? fromEnvironment("registry") ?? npmrc.get("registry") ?? (await askNpm());
  if (!/^https?:/i.test(address) || !URL.canParse(address)) {
    throw new PlainError("no npm registry is configured; set modules.registry to the address of one");
  }
  const { origin, pathname, username, password } = new URL(address);
  const url = new URL(origin + pathname.replace(/\/?$/, "/"));
  const inAddress = username || password ? basic(percentDecode(username), percentDecode(password)) : undefined;
  return { url, authorization: inAddress ?? credentialsFor(url, npmrc) };
}

function fromEnvironment(key: string): string | undefined {
  return process.env[`npm_config_${key}`] || process.env[`NPM_CONFIG_${key.toUpperCase()}`] || undefined;
}

async function readNpmrc(path: string): Promise<Npmrc> {
  const expand = (text: string): string => text.replace(/\$\{(\w+)\??\}/g, (_, name) => process.env[name] ?? "");
  const settings = Object.entries(parse(await readFile(path, "utf8").catch(() => "")));
  return new Map(settings.map(([key, value]) => [expand(key), expand(String(value))]));
}

function askNpm(): Promise<string> {
  return promisify(exec)("npm config get registry", { timeout: ASK_NPM_MS }).then(
    ({ stdout }) => stdout.trim(),
    () => "",
  );
}

function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

/** npm files credentials under the registry's address without its scheme, or under any folder above it. */
function credentialsFor({ host, pathname }: URL, npmrc: Npmrc): string | undefined {
  for (let scope = `//${host}${pathname}`; scope !== "//"; scope = scope.replace(/[^/]+$|\/$/, "")) {
    const keys = ["_authToken", "_auth", "username", "_password"];
    const [token, encoded, username, password] = keys.map((key) => npmrc.get(`${scope}:${key}`));
    if (token) return `Bearer ${token}`;
    if (encoded) return `Basic ${encoded}`;
    if (username && password) return basic(username, Buffer.from(password, "base64").toString());
  }
  return undefined;
}
