import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { PlainError } from "../../src/base/errors.ts";
import { pruneCache } from "../../src/loader/bundle.ts";
import { tarballReader } from "../../src/loader/npm/tarball.ts";
import { makeTarball, startRegistry } from "../support/registry.ts";
import { build, folderWith, META, refusalOf, run, sdkDir } from "./support.ts";

let npm: Awaited<ReturnType<typeof startRegistry>>;
beforeEach(async () => {
  vi.stubEnv("npm_config_userconfig", join(folderWith(), "none"));
  npm = await startRegistry();
});
afterEach(() => vi.unstubAllEnvs());

/** Builds a module whose value is `a`, which `top` defines. */
const using = (dependencies = ["a"], top = 'import a from "a";', options = {}) => {
  const meta = META.replace("tags", `dependencies: ${JSON.stringify(dependencies)}, tags`);
  return build(`${meta}\n${top}\nexport class LunchModule { value = a; }`, { registry: npm.url, ...options });
};
const resultOf = async (...args) => run(await using(...args));
const redirectTo = (location) => (response) => response.writeHead(302, { location }).end();
const cjs = (expression) => `module.exports = ${expression};`;

describe("resolving", () => {
  it("gives each package its own version, through aliases and circles, and shares peers", async () => {
    for (const version of ["1.0.0", "1.1.0", "2.0.0"]) npm.publish(`@s/b@${version}`, cjs(`"${version}"`));
    npm.publish("c@1.0.0", cjs('require("@s/b")'), { peerDependencies: { "@s/b": "*", a: "*" } });
    npm.publish("a@1.0.0", cjs('[require("@s/b"), require("next"), require("c")]'), {
      dependencies: { "@s/b": "^1.1", next: "npm:@s/b@^2", c: "latest" },
      optionalDependencies: { gone: "*" },
    });
    expect(await resultOf(["a", "@s/b@1.0.0"])).toEqual(["1.1.0", "2.0.0", "1.0.0"]);
  });

  it.each([
    ["exports", { exports: { node: "./no.js", require: "./no.js", browser: { import: "./yes.js" } } }],
    ["module", { main: "no.js", module: "yes" }],
    ["browser", { main: "no.js", browser: "yes.js" }],
    ["a browser map", { main: "no.js", browser: { "./no.js": "./yes.js" } }],
    ["imports", { main: "hash.js", imports: { "#x": { node: "fs", default: "./yes.js" } } }],
  ])("follows %s", async (_, fields) => {
    const yes = 'import data from "./lib/data"; export default data + process.env.NODE_ENV;';
    const files = { "yes.js": yes, "lib/data.json": '"in "', "no.js": "", "hash.js": 'export { default } from "#x";' };
    npm.publish("a@1.0.0", files, fields);
    expect(await resultOf()).toBe("in production");
  });

  it("uses Keymoji's own zod, for the module and for its packages", async () => {
    npm.publish("a@1.0.0", 'export { ZodString } from "zod";', { peerDependencies: { zod: "^3 || ^4" } });
    const top = 'import { ZodString } from "a"; import * as z from "zod"; const a = ZodString === z.ZodString;';
    expect(await resultOf(["a", "zod@^4"], top)).toBe(true);
    expect(npm.requests.map(({ path }) => path)).not.toContain("/zod");
  });

  it("lets a package do without a built-in that is optional or mapped away", async () => {
    const code = 'require("fs"); try { require("crypto"); } catch { module.exports = "without"; }';
    npm.publish("a@1.0.0", code, { browser: { fs: false } });
    expect(await resultOf()).toBe("without");
  });

  it.each([
    'require("./test/loader/sdk/adm" + x)',
    'module.require("./test/loader/sdk/adm" + x)',
    'requir\\u0065("./test/loader/sdk/adm" + x)',
  ])("looks for no file on disk for %s", async (call) => {
    npm.publish("a@1.0.0", `var x = "in.ts"; try { ${call}; } catch { module.exports = "failed when run"; }`);
    expect(await resultOf()).toBe("failed when run");
  });
});

describe("refusing by name", () => {
  it.each([
    ['require("fs")', "a needs node:fs"],
    ['import "node:child_process"', "a needs node:child_process"],
    ['require("yaml")', 'a imports "yaml"'],
    ['require("keymoji")', 'a imports "keymoji"'],
    ['require("../outside.js")', 'a imports "../outside.js"'],
    ['require("./link.js")', 'a imports "./link.js"'],
    ['require("./addon.node")', "a@1.0.0/addon.node"],
  ])("a package with %s", async (code, message) => {
    npm.publish("a@1.0.0", {
      "index.js": code,
      "../outside.js": "",
      "link.js": { linkTo: "index.js" },
      "addon.node": "",
    });
    const cacheDir = folderWith();
    expect(await refusalOf(using(undefined, undefined, { cacheDir }))).toContain(message);
    expect(readdirSync(cacheDir)).toEqual([]);
  });

  it.each([
    "git+ssh://git.invalid/c.git",
    "user/c",
    "file:../c",
    "../c",
    "c.tgz",
    "https://c.invalid/c",
    "npm:c@file:c",
  ])("a dependency on %s at any depth", async (spec) => {
    npm.publish("a@1.0.0", "", { dependencies: { b: "*" } });
    npm.publish("b@1.0.0", "", { dependencies: { c: spec } });
    expect(await refusalOf(using())).toContain(`b@1.0.0 needs "c" from "${spec}"`);
  });

  it("a package that the module did not declare, or that does not exist", async () => {
    npm.publish("a@1.0.0", "", { dependencies: { b: "*" } });
    npm.publish("b@1.0.0", "");
    expect(await refusalOf(using(["a"], 'import a from "b";'))).toContain('cannot import "b"');
    expect(await refusalOf(using(["a@^2"]))).toContain("no such version");
    expect(await refusalOf(using(["a", "c"]))).toContain("needs c, but the npm registry has no such package");
  });

  it("a changed tarball, a bomb, and too many packages", async () => {
    npm.routes.set(npm.publish("a@1.0.0", ""), makeTarball({ "package/package.json": "{}" }));
    expect(await refusalOf(using())).toContain("a@1.0.0 does not match its checksum");
    npm.publish("a@1.0.0", "", { tarball: Buffer.concat(Array(129).fill(gzipSync(Buffer.alloc(1 << 20)))) });
    expect(await refusalOf(using())).toContain("a@1.0.0 takes the packages past 128 MiB");
    const dependencies = Object.fromEntries(Array.from({ length: 201 }, (_, n) => [`p${n}`, "*"]));
    npm.publish("a@1.0.0", "", { dependencies });
    expect(await refusalOf(using())).toContain("more than 200 packages");
  });

  it("any bytes that are no package", async () => {
    const property = fc.asyncProperty(fc.uint8Array({ maxLength: 2000, size: "max" }), async (bytes) => {
      await expect(tarballReader()("a@1.0.0", gzipSync(bytes))).rejects.toBeInstanceOf(PlainError);
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });
});

describe("the registry", () => {
  it("is npm's own unless one is configured, and gets the token from .npmrc", async () => {
    const npmrc = `registry=${npm.url}\n${npm.url.slice("http:".length)}/:_authToken=\${TOKEN}`;
    vi.stubEnv("npm_config_userconfig", join(folderWith({ npmrc }), "npmrc"));
    for (const name of ["npm_config_registry", "NPM_CONFIG_REGISTRY"]) vi.stubEnv(name, "");
    vi.stubEnv("TOKEN", "sesame");
    npm.publish("a@1.0.0", cjs(1));
    expect(await resultOf(undefined, undefined, { registry: undefined })).toBe(1);
    expect(npm.requests.map(({ authorization }) => authorization)).toEqual(["Bearer sesame", "Bearer sesame"]);
  });

  it("is asked for when none can be found", async () => {
    for (const name of ["npm_config_registry", "NPM_CONFIG_REGISTRY"]) vi.stubEnv(name, "");
    vi.stubEnv("PATH", folderWith());
    expect(await refusalOf(using(undefined, undefined, { registry: undefined }))).toContain("set modules.registry");
  });

  it("is the only source of listings, and its password is never shown", async () => {
    const other = await startRegistry();
    npm.publish("a@1.0.0", cjs(1), { dist: { tarball: `${other.url}/a.tgz` } });
    const options = { registry: npm.url.replace("//", "//bot:sesame@") };
    expect(await resultOf(undefined, undefined, options)).toBe(1);
    expect(npm.requests[0].authorization).toBe(`Basic ${btoa("bot:sesame")}`);
    npm.routes.set("/a", redirectTo(`${other.url}/a`));
    const message = await refusalOf(using(undefined, undefined, options));
    expect(message).toContain("redirects a elsewhere");
    expect(message).not.toContain("sesame");
    expect(other.requests).toEqual([]);
  });

  it("may redirect a tarball anywhere, and its credentials end at the first other origin", async () => {
    const cdn = await startRegistry();
    const path = npm.publish("a@1.0.0", cjs(1));
    npm.routes.set("/back", npm.routes.get(path));
    npm.routes.set(path, redirectTo("/moved"));
    npm.routes.set("/moved", redirectTo(`${cdn.url}/a.tgz?signature=1`));
    cdn.routes.set("/a.tgz?signature=1", redirectTo(`${npm.url}/back`));
    expect(await resultOf(undefined, undefined, { registry: npm.url.replace("//", "//bot:sesame@") })).toBe(1);
    const anonymous = [...cdn.requests, ...npm.requests].filter(({ authorization }) => !authorization);
    expect(anonymous.map((request) => request.path)).toEqual(["/a.tgz?signature=1", "/back"]);
  });

  it("cannot redirect a tarball to other content, to another protocol or in a circle", async () => {
    const cdn = await startRegistry();
    const path = npm.publish("a@1.0.0", cjs(1));
    npm.routes.set(path, redirectTo(cdn.url + cdn.publish("a@1.0.0", cjs(2))));
    expect(await refusalOf(using())).toContain("checksum");
    for (const location of ["data:,x", path]) {
      npm.routes.set(path, redirectTo(location));
      expect(await refusalOf(using())).toContain("redirects a@1.0.0 elsewhere");
    }
  });
});

it("keeps the versions across an edit and a new Keymoji with no network, until they are pruned", async () => {
  const [cacheDir, newer] = [folderWith(), folderWith()];
  cpSync(sdkDir, newer, { recursive: true });
  writeFileSync(join(newer, "added.ts"), "");
  npm.publish("a@1.0.0", cjs(1));
  await pruneCache(cacheDir, [await using(["a"], undefined, { cacheDir })], newer);
  npm.publish("a@1.1.0", cjs(2));
  npm.requests.length = 0;
  expect(await resultOf(["a"], 'import a from "a"; // edited', { cacheDir, sdkDir: newer })).toBe(1);
  expect(npm.requests).toEqual([]);
  await pruneCache(cacheDir, [], sdkDir);
  expect(await resultOf(["a"], undefined, { cacheDir })).toBe(2);
});

it("previews with stand-ins that bear any use, fetching and writing nothing", async () => {
  const cacheDir = folderWith();
  const top = `import d, { Base, make } from "a"; import * as all from "a/sub";
    const { x: [y, z] } = make(d.e.f(), new all.G().h)\`text\`; d.setting = y + z + \`\${y}\`;
    class Own extends Base { constructor() { super(); this.n = 7; this.inherited(); } get() { return this.n; } }
    const a = [new Own().get(), d instanceof Error];`;
  expect(await resultOf(["a"], top, { cacheDir, preview: true })).toEqual([7, false]);
  expect([npm.requests, readdirSync(cacheDir)]).toEqual([[], []]);
});
