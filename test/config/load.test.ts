import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { beforeEach, describe, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { PlainError } from "../../src/base/errors.ts";
import { packageRoot } from "../../src/base/paths.ts";
import { hasAccount } from "../../src/bot/has-account.ts";
import { variableOf } from "../../src/config/environment.ts";
import { KEYS } from "../../src/config/keys.ts";
import { loadConfig } from "../../src/config/load.ts";

const ACCOUNT = 'matrix:\n  userId: "@bot:example.org"\n';
let cwd: string;

beforeEach(() => {
  cwd = mkdtempSync(join(tmpdir(), "keymoji-config-"));
  return () => rmSync(cwd, { recursive: true });
});

function load(content, env = {}) {
  writeFileSync(join(cwd, "config.yaml"), content);
  return loadConfig({ env, cwd });
}

function problems(content, env = {}) {
  try {
    load(content, env);
    return "";
  } catch (error) {
    expect(error).toBeInstanceOf(PlainError);
    return error.message;
  }
}

describe("the example", () => {
  const example = readFileSync(join(packageRoot, "config.example.yaml"), "utf8");
  const flatten = (value, key) =>
    value?.constructor === Object
      ? Object.entries(value).flatMap(([name, member]) => flatten(member, key ? `${key}.${name}` : name))
      : [[key, value]];
  const entries = flatten(parse(example));

  test("lists every key", () => expect(entries.map(([key]) => key).sort()).toEqual([...KEYS.keys()].sort()));

  test("shows the true defaults", () => {
    const defaults = loadConfig({ env: {}, cwd });
    expect(load(example)).toEqual(defaults);
    const withDefault = flatten(defaults).map(([key]) => key);
    expect(entries.filter(([key, value]) => value === null && withDefault.includes(key))).toEqual([]);
  });

  test("each of its numbers means the same in the environment as in the file", () => {
    for (const [key] of entries.filter(([key]) => /^(limits\.|http\.port)/.test(key))) {
      const config = load(`${key.replace(".", ":\n  ")}: 7`);
      expect(config).not.toEqual(load(""));
      expect(load("", { [variableOf(key)]: "7" })).toEqual(config);
    }
  });
});

describe("finding the file", () => {
  test("the default file may be absent or empty, but a named one must exist", () => {
    expect(loadConfig({ env: {}, cwd })).toMatchObject({ prefix: ".", dataDir: join(cwd, "data") });
    expect(load('# nothing\nmatrix:\nlimits:\n  cpu:\nprefix: ""\nlogRoom: # later\n')).toEqual(load(""));
    expect(() => loadConfig({ file: "gone.yaml", env: {}, cwd })).toThrow("gone.yaml: there is no such config file");
    expect(() => loadConfig({ env: { KEYMOJI_CONFIG: "." }, cwd })).toThrow("is a folder");
  });

  test("paths are relative to the file, or to the current folder when they come from the environment", () => {
    mkdirSync(join(cwd, "etc"));
    writeFileSync(join(cwd, "etc/bot.yaml"), "dataDir: state");
    expect(loadConfig({ env: { KEYMOJI_CONFIG: "etc/bot.yaml", KEYMOJI_MODULES_DIR: "mods" }, cwd })).toMatchObject({
      dataDir: join(cwd, "etc/state"),
      modules: { dir: join(cwd, "mods") },
    });
    const config = loadConfig({ file: "etc/bot.yaml", env: { KEYMOJI_CONFIG: "gone.yaml" }, cwd });
    expect(config.modules.dir).toBe(join(cwd, "etc/community"));
  });

  test("a file saved by Notepad is read", () => {
    expect(load(Buffer.from('\uFEFFprefix: "é"\r\nlogLevel: warn\r\n', "utf16le")).prefix).toBe("é");
  });
});

describe("values", () => {
  test.each(["012345", "1e3", "0x1F", "1.50", "true", "a#b"])("the password %s stays as written", (password) => {
    expect(load(`${ACCOUNT}  password: ${password}`).matrix.password).toBe(password);
    expect(load(ACCOUNT, { KEYMOJI_MATRIX_PASSWORD: password }).matrix.password).toBe(password);
  });

  test("any quoted password is read exactly", () => {
    const property = fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (password) => {
      const text = stringify({ matrix: { userId: "@a:b", password } }, { defaultStringType: "QUOTE_DOUBLE" });
      expect(load(text).matrix.password).toBe(password);
    });
    fc.assert(property, { seed: 1 });
  });

  test("the environment wins in either spelling, unless it is empty", () => {
    for (const name of ["KEYMOJI_MATRIX_USER_ID", "KEYMOJI_MATRIX_USERID"]) {
      expect(load(ACCOUNT, { [name]: "@env:b" }).matrix.userId).toBe("@env:b");
      expect(load(ACCOUNT, { [name]: "" }).matrix.userId).toBe("@bot:example.org");
    }
  });

  test("lists are commas or JSON, and one owner needs no brackets", () => {
    for (const list of ["@a:b, @c:d,", '["@a:b","@c:d"]']) {
      expect(load("", { KEYMOJI_OWNERS: list }).owners).toEqual(["@a:b", "@c:d"]);
    }
    expect(load('owners: "@a:b"').owners).toEqual(["@a:b"]);
    const allowed = (text) => load("", { KEYMOJI_NETWORK_ALLOW_PRIVATE: text }).network.allowPrivate;
    expect(["TRUE", "no", "[::1]:80,10.0.0.0/8"].map(allowed)).toEqual([true, false, ["[::1]:80", "10.0.0.0/8"]]);
  });

  test("an account is a user id, or a token and its server", () => {
    const token = "matrix: { accessToken: t, homeserver: 'https://example.org' }";
    expect(["", ACCOUNT, token].map((text) => hasAccount(load(text)))).toEqual([false, true, true]);
  });

  test("other programs' variables are left alone", () => {
    expect(problems("", { KEYMOJI_PORT: "tcp://x", KEYMOJI_SERVICE_HOST: "x" })).toBe("");
  });
});

describe("problems", () => {
  test.each([
    [`${ACCOUNT}  pasword: x`, /^config.yaml:3: there is no key "pasword" in "matrix"; did you mean "password"\?$/],
    [`${ACCOUNT}  token: x`, /:3: .*"accessToken"/],
    ["data_dir: x", /:1: .*"dataDir"/],
    ["\npasword: x", /:2: .*"matrix.password".*under "matrix:"/],
    ["matrix.userId: x", /:1: .*under "matrix:"/],
    [`${ACCOUNT}  owners: []`, /:3: .*top level/],
    [
      "modules:\n  zzzzzzzzzz: 1",
      /:2: .*the keys here are dir, include, exclude, install, repositories, settings, registry$/,
    ],
    ["owners:\n  - @you:example.org", /^config.yaml:2: [^\n]*in quotes[^\n]*$/],
    ["owners: [@you:example.org]", /:1: .*in quotes/],
    ["logRoom: !abc:example.org", /:1: .*in quotes/],
    ["logRoom: #abc:example.org", /:1: .*in quotes/],
    ...[..."!#>|*&?-%@,"].map((prefix) => [`prefix: ${prefix}\nlogLevel: info\n`, /^config.yaml:1: .*in quotes/]),
    ["```yaml\nprefix: a\n```", /:1: .*code fence/],
    ["prefix:\u00A0a\nlogLevel: info", /:1: .*no-break space/],
    ["prefix: “!”", /:1: .*curly/],
    ["matrix:\n\tuserId: x", /:2: .*replace the tab/],
    ["matrix:\n  userId:x\n  password: y", /:2: .*a space/],
    ['prefix: "!\nlogLevel: info\ndataDir: x\n', /^config.yaml:1: .*quotes and brackets are closed/],
    ["prefix: a\n\nprefix: b", /:3: "prefix" is already on line 1/],
    ["- a", /:1: the file must hold/],
    ['owners:\n  - "@a:b"\n  - you', /:3: entry 2 of owners must be a full Matrix user id/],
    ["owners: { a: b }", /:1: owners must be a list/],
    ["limits:\n  memory: 64MB", /:2: limits.memory must be a number/],
    ["limits:\n  cpu: soon", /:2: limits.cpu: "soon" is not a duration/],
    ["network:\n  allowPrivate: [10.0.0.0/99]", /:2: entry 1 of network.allowPrivate must be a host/],
    ["matrix:\n  password: x", /:2: .*matrix.userId/],
    ["matrix:\n  accessToken: x", /:2: .*matrix.homeserver/],
  ])("%j is explained", (text, message) => expect(problems(text)).toMatch(message));

  test.each([
    [{ KEYMOJI_MATRIX_PASWORD: "x" }, /^KEYMOJI_MATRIX_PASWORD: .*KEYMOJI_MATRIX_PASSWORD\?/],
    [{ KEYMOJI_PASSWORD: "x" }, /KEYMOJI_MATRIX_PASSWORD\?/],
    [{ KEYMOJI_OWNER: "x" }, /KEYMOJI_OWNERS\?/],
    [{ KEYMOJI_OWNERS: '["@a:b"' }, /^KEYMOJI_OWNERS: .*JSON/],
    [{ KEYMOJI_DATA_DIR: "a", KEYMOJI_DATADIR: "b" }, /unset one/],
  ])("%j is explained", (env, message) => expect(problems("", env)).toMatch(message));

  test("all are reported at once", () => {
    const lines = problems("prefx: a\nowners: [@a:b]\nlogLevel: loud", { KEYMOJI_HTTP_PORT: "70000" }).split("\n");
    const places = lines.map((line) => line.split(": ")[0]);
    expect(places).toEqual(["config.yaml:1", "config.yaml:2", "config.yaml:3", "KEYMOJI_HTTP_PORT"]);
  });

  test("none quotes a secret, however it is mistyped", () => {
    const noise = fc.string({ unit: fc.constantFrom(..."!&*@%`|>#'\"\\{}[],:?- \t\n"), maxLength: 3 });
    const start = fc.constantFrom(`${ACCOUNT}  password:`, `${ACCOUNT}  password: `, "matrix: { accessToken: ");
    const property = fc.property(start, noise, noise, (key, before, after) => {
      // A word that starts its own line, or follows a comma, and ends in a colon is a key to any reader.
      fc.pre(!(/[\n,}]/.test(before) && after.includes(":")));
      expect(problems(`${key}${before}hunter2${after}`)).not.toContain("hunter2");
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
