import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { PlainError } from "../../../src/base/errors.ts";
import { typedAllowances } from "../../../src/manage/install/download.ts";
import { fileUrl } from "../../../src/manage/repositories/address.ts";
import { bestVersion, newerVersion } from "../../../src/manage/repositories/choose.ts";
import { parseIndex } from "../../../src/manage/repositories/format.ts";

const seeded = { seed: 4, numRuns: 300 };
const entry = {
  ...{ name: "Notes", version: "1.0.0", description: "Notes", tags: [], permissions: [] },
  ...{ file: "notes.ts", size: 1, sha256: "a".repeat(64) },
};
const indexWith = (changes) => JSON.stringify({ format: 1, modules: [{ ...entry, ...changes }] });
const parse = (text, encoding = "utf8") => parseIndex(Buffer.from(text, encoding), "index.json");

function parsedOrRefused(changes) {
  try {
    return parse(indexWith(changes));
  } catch (error) {
    expect(error).toBeInstanceOf(PlainError);
    return [];
  }
}

describe("an index", () => {
  it.each(["utf8", "utf16le"])("may be %s with a byte-order mark", (encoding) => {
    expect(parse(`\uFEFF${indexWith({ later: true })}`, encoding)).toEqual([entry]);
  });

  it.each([
    ["<html>", "is not an index"],
    ['{"format":2}', "upgrade Keymoji"],
    [JSON.stringify({ format: 1, modules: Array(10_001).fill(0) }), "modules: Too big"],
    [indexWith({ version: "1" }), "modules.0.version"],
    ...["../a.ts", "/a.ts", "a\\..\\b.ts", "https://example.org/a.ts"].map((file) => [indexWith({ file }), "inside"]),
  ])("is refused with a reason (%#)", (text, reason) => {
    expect(() => parse(text)).toThrow(reason);
  });

  it("is examined no further than its first wrong entry", () => {
    const modules = [entry, { ...entry, tags: [1, 2] }, { ...entry, size: 0 }];
    expect(() => parse(JSON.stringify({ format: 1, modules }))).toThrow(/\(modules\.1\.tags\.0: [^;]*\);/);
  });

  it("is read or plainly refused, whatever a field holds", () => {
    const change = fc.dictionary(fc.constantFrom(...Object.keys(entry)), fc.jsonValue(), { maxKeys: 2 });
    fc.assert(
      fc.property(change, (changes) => void parsedOrRefused(changes)),
      seeded,
    );
  });

  it("names only files under the repository's address", () => {
    const piece = fc.constantFrom(
      "..",
      ".",
      "/",
      "\\",
      "%2e",
      "%2f",
      "?",
      "#",
      "@",
      ":",
      "a",
      "é",
      " ",
      "\t",
      "\ud800",
    );
    const property = fc.property(fc.string({ unit: piece, maxLength: 6 }), (path) => {
      for (const { file } of parsedOrRefused({ file: path })) {
        const url = new URL(fileUrl("https://example.org/mods/?k=1", file));
        expect([url.host, decodeURIComponent(url.pathname), url.search]).toEqual([
          "example.org",
          `/mods/${file}`,
          "?k=1",
        ]);
      }
    });
    fc.assert(property, seeded);
  });
});

describe("a typed address", () => {
  const target = { host: "example.org", port: 80 };

  it("opens its own private server", () => {
    expect(typedAllowances(target, ["10.0.0.2", "::1"])).toEqual([
      "10.0.0.2:80",
      "10.0.0.2:443",
      "[::1]:80",
      "[::1]:443",
    ]);
  });

  it("opens nothing private when its host has a public address", () => {
    expect(typedAllowances(target, ["93.184.216.34", "127.0.0.1"])).toEqual([]);
  });
});

it("passes over the versions that need a later Keymoji, unless there is no other", () => {
  const versions = [
    ...parse(indexWith({ version: "3.0.0", keymoji: "99.0.0" })),
    ...parse(indexWith({ version: "2.0.0", keymoji: "0.1.0" })),
  ];
  const chosen = [
    bestVersion(versions),
    bestVersion(versions, "^3"),
    newerVersion(versions, "1.0.0"),
    newerVersion(versions, "2.0.0"),
  ];
  expect(chosen.map((found) => found?.version)).toEqual(["2.0.0", "3.0.0", "2.0.0", undefined]);
});
