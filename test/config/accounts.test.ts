import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { variableOf } from "../../src/config/environment.ts";
import { configFromObject, loadConfig } from "../../src/config/load.ts";
import { scratch } from "../support/bot.ts";

function load(yaml, { env = {}, files = {}, ...options } = {}) {
  const cwd = scratch({ "etc/config.yaml": yaml, ...files });
  return { cwd, ...loadConfig({ file: "etc/config.yaml", env, cwd, ...options }) };
}

const TOP = `
matrix: { homeserver: "https://example.org", userId: "@top:example.org", password: secret, name: Top, encryption: false }
owners: ["@you:example.org"]
prefix: "!"
logRoom: "!log:example.org"
modules: { dir: ./mods, install: [Feeds], exclude: [Ping], settings: { Feeds: { interval: 1h } } }
limits: { memory: 64, buttons: 5 }
`;

describe("accounts", () => {
  test("take the top level's keys, but not who it is or what it runs", () => {
    const { cwd, accounts, ...top } = load(`${TOP}
accounts:
  Alerts:
    matrix: { userId: "@alerts:example.org", password: 012345 }
    modules: { dir: ./alerts }
    limits: { buttons: 7 }
  bare:
`);
    const [alerts, bare] = accounts;
    expect(alerts).toMatchObject({
      account: "alerts",
      matrix: {
        homeserver: "https://example.org",
        userId: "@alerts:example.org",
        password: "012345",
        encryption: false,
      },
      ...{ owners: top.owners, prefix: "!", logRoom: undefined, dataDir: join(cwd, "etc/data/accounts/alerts") },
      modules: { dir: join(cwd, "etc/alerts"), install: [], exclude: ["Ping"] },
      limits: { memory: top.limits.memory, buttons: 7 },
      storage: { prefix: "keymoji:account:alerts:" },
    });
    expect(alerts.modules.settings).toEqual({});
    expect(bare.matrix).toMatchObject({ userId: undefined, password: undefined, name: undefined });
    expect(bare.modules.dir).toBe(join(cwd, "etc/data/accounts/bare/modules"));
    expect(top).toMatchObject({ limits: { buttons: 5 }, storage: { prefix: "keymoji:" }, matrix: { name: "Top" } });
  });

  test("are the same from a file, from variables and from a program", () => {
    const name = fc.stringMatching(/^[a-z][a-z0-9]{0,5}(_[a-z]{1,3})?$/);
    const overrides = fc.record(
      {
        prefix: fc.constantFrom("!", "bot:"),
        "storage.prefix": fc.constant("own:"),
        "limits.storage": fc.integer({ min: 1, max: 9 }),
        "matrix.encryption": fc.boolean(),
        "modules.dir": fc.constant("/mods"),
      },
      { requiredKeys: ["prefix"] },
    );
    const cwd = scratch({ "empty.yaml": "" });
    const nested = (flat) => {
      const settings = {};
      for (const [key, value] of Object.entries(flat)) {
        const [section, inner] = key.split(".");
        settings[section] = inner ? { ...settings[section], [inner]: value } : value;
      }
      return settings;
    };
    const check = (given) => {
      const settings = {
        accounts: Object.fromEntries(Object.entries(given).map(([key, flat]) => [key, nested(flat)])),
      };
      const variables = Object.entries(given).flatMap(([account, flat]) =>
        Object.entries(flat).map(([key, value]) => [variableOf(`accounts.${account}.${key}`), String(value)]),
      );
      const file = join(
        scratch({
          "config.yaml": stringify({
            dataDir: join(cwd, "data"),
            modules: { dir: join(cwd, "community") },
            ...settings,
          }),
        }),
        "config.yaml",
      );
      const expected = configFromObject(settings, cwd);
      expect(loadConfig({ file, env: {}, cwd })).toEqual(expected);
      expect(loadConfig({ file: "empty.yaml", env: Object.fromEntries(variables), cwd })).toEqual(expected);
    };
    fc.assert(fc.property(fc.dictionary(name, overrides, { maxKeys: 3 }), check), { seed: 18, numRuns: 30 });
  });

  test("a variable reaches an account whose name has a dash", () => {
    const env = { KEYMOJI_ACCOUNTS_ON_CALL_MATRIX_PASSWORD: "from-env" };
    const { accounts } = load('accounts: { on-call: { matrix: { userId: "@a:b" } } }', { env });
    expect(accounts).toMatchObject([{ account: "on-call", matrix: { password: "from-env" } }]);
  });

  test.each([
    ["  a b: {}", "config.yaml:9: an account's name must be one word"],
    ["  a: { http: { port: 1 } }", "config.yaml:9: all accounts share one HTTP server"],
    ["  a: { prefx: x }", 'config.yaml:9: there is no key "prefx"; did you mean "prefix"?'],
    ["  a: { accounts: {} }", 'an account cannot hold "accounts"'],
    ["  a: {}\n  A: {}", '"a" is already on line 9'],
    ["  a: { matrix: { password: x } }", "set matrix.userId or KEYMOJI_ACCOUNTS_A_MATRIX_USER_ID"],
    ['  a: { matrix: { userId: "@Top:example.org" } }', "the account a has the same matrix.userId as the top-level"],
    ["  a: { dataDir: x }\n  b: { dataDir: ./x }", "the account b has the same dataDir as the account a"],
    ["  - a", '"accounts" must hold indented'],
  ])("%j is refused", (accounts, problem) => {
    expect(() => load(`${TOP}accounts:\n${accounts}`)).toThrow(problem);
  });

  test("get an application service's token only on its own homeserver", () => {
    const others = 'accounts: { same: {}, other: { matrix: { homeserver: "https://other.example" } } }';
    const { accounts } = load(`matrix: { homeserver: "https://example.org", appserviceToken: t }\n${others}`);
    expect(accounts.map(({ matrix }) => matrix.appserviceToken)).toEqual(["t", undefined]);
    expect(() => load("matrix: { appserviceToken: t }")).toThrow("needs its server; set matrix.homeserver");
  });

  test("those with one modules folder are marked", () => {
    const { accounts, sharesModulesDir } = load(`${TOP}accounts: { a: { modules: { dir: mods } }, b: {} }`);
    expect([sharesModulesDir, ...accounts.map((each) => each.sharesModulesDir)]).toEqual([true, true, undefined]);
  });
});

describe("a value that is kept elsewhere", () => {
  const yaml = `
matrix: { userId: "@a:b", password: { file: secrets/password } }
modules:
  settings:
    Shop:
      key: { env: SHOP_KEY }
      pin: 007
      rooms: [1, two, { env: SHOP_KEY }]
      prices: { tea: 2 }
`;
  const env = { SHOP_KEY: "0123" };

  test.each([
    ["with a line break", "pä ss\n"],
    ["with CRLF and a BOM", "\uFEFFpä ss\r\n"],
    ["in UTF-16", Buffer.from("\uFEFFpä ss\r\n", "utf16le")],
  ])("is read from a file %s, and from a variable", (_, saved) => {
    const { matrix, modules } = load(yaml, { env, files: { "etc/secrets/password": saved } });
    expect(matrix.password).toBe("pä ss");
    expect(modules.settings).toEqual({
      Shop: { key: "0123", pin: "007", rooms: [1, "two", "0123"], prices: { tea: 2 } },
    });
  });

  test("can be named by a variable that ends in _FILE", () => {
    const options = { env: { KEYMOJI_MATRIX_PASSWORD_FILE: "p" }, files: { p: "hunter2\n" } };
    expect(load('matrix: { userId: "@a:b" }', options).matrix.password).toBe("hunter2");
  });

  test("is needed only by the accounts that are to run", () => {
    const two = "accounts: { a: { prefix: { env: A } }, b: { prefix: { env: B } } }";
    const only = (name) => () => load(two, { env: { A: "!" }, needsSecrets: (other) => other === name });
    expect(only("a")().accounts[0].prefix).toBe("!");
    expect(only("b")).toThrow("the variable B");
  });

  test("is missed by name, unless the command needs no secrets", () => {
    expect(() => load(yaml)).toThrow(/:2: matrix.password is to come from .*password, which cannot be read \(ENOENT\)/);
    expect(() => load(yaml)).toThrow(":6: Shop.key is to come from the variable SHOP_KEY, which is not set");
    expect(load(yaml, { needsSecrets: false }).matrix).toMatchObject({ userId: "@a:b" });
  });
});
