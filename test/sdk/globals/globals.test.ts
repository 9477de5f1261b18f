import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { natives } from "../../../src/sandbox/natives.ts";
import { bundle, inGuest } from "./guest.ts";

const pieces = (...choices) => fc.string({ unit: fc.constantFrom(...choices), maxLength: 12 });
const awkward = pieces(..."aZ09 +%&=?#/\\:@.~!'(*é€😀\0\t\n\uFEFF", "\ud800", "\udc00", "%41", "%ff", "..");
const bytes = fc.array(
  fc.oneof(fc.nat(255), fc.constantFrom(0, 10, 0xef, 0xbb, 0xbf, 0xfe, 0xff, 0xd8, 0xdc, 0xf0, 0x9f)),
);

/** Holds that a function gives the same result, or the same kind of error, in QuickJS as in Node. */
async function agreesWithNode(scenario, ...inputs) {
  const source = `(...args) => { try { return [(${scenario})(...args)]; } catch (error) { return error.name; } }`;
  const guest = await inGuest(source);
  const node = new Function(`return ${source}`)();
  const agrees = (...args) => void expect(guest(...args)).toEqual(JSON.parse(JSON.stringify(node(...args))));
  fc.assert(fc.property(...inputs, agrees), { seed: 1, numRuns: 400 });
}

describe("the same as Node's own", () => {
  const address = fc.oneof(
    fc.webUrl({ withQueryParameters: true, withFragments: true }),
    fc.tuple(fc.constantFrom("", "http://", "https://é.example/", "file:///", "x:/"), awkward).map((p) => p.join("")),
  );

  test("URL parses, with and without a base", () =>
    agreesWithNode(
      (input, base) => [URL.canParse(input), URL.parse(input), new URL(input, base ?? undefined).origin],
      address,
      fc.option(address),
    ));

  test("URL's setters and its searchParams stay in step", () => {
    const parts = [
      "href",
      "protocol",
      "username",
      "password",
      "host",
      "hostname",
      "port",
      "pathname",
      "search",
      "hash",
    ];
    return agreesWithNode(
      (input, steps, names) => {
        const url = new URL(input);
        const params = url.searchParams;
        return steps.map(([part, value]) => {
          if (part === "append") params.append(value, value);
          else url[part] = value;
          return [names.map((name) => url[name]), [...params], `${url}`];
        });
      },
      fc.webUrl({ withQueryParameters: true }),
      fc.array(fc.tuple(fc.constantFrom(...parts, "append"), fc.oneof(awkward, address)), { maxLength: 5 }),
      fc.constant(parts),
    );
  });

  test("URLSearchParams reads, changes and writes pairs", () => {
    const name = fc.oneof(fc.constantFrom("a", "b"), awkward);
    const method = fc.constantFrom("append", "delete", "get", "getAll", "has", "set", "sort");
    return agreesWithNode(
      (init, steps) => {
        const params = new URLSearchParams(init);
        const results = steps.map(([call, key, value]) => params[call](key, value ?? undefined));
        return [results, `${params}`, params.size, [...params.keys()], [...params.values()]];
      },
      fc.oneof(awkward, fc.array(fc.array(name, { minLength: 2, maxLength: 3 })), fc.dictionary(fc.string(), name)),
      fc.array(fc.tuple(method, name, fc.option(name, { freq: 2 }))),
    );
  });

  test("TextEncoder encodes, also into a short array", () =>
    agreesWithNode(
      (text, size) => {
        const into = new Uint8Array(size);
        return [[...new TextEncoder().encode(text)], new TextEncoder().encodeInto(text, into), [...into]];
      },
      awkward,
      fc.nat(12),
    ));

  test("TextDecoder decodes a stream however it is cut", () =>
    agreesWithNode(
      (label, options, chunks) => {
        const decoder = new TextDecoder(label, options);
        // Node's own streaming throws on some cuts of malformed gb18030, so it is given the bytes in one piece.
        const cut = globalThis.__keymoji ? chunks : [chunks.flat()];
        const text = cut.map((chunk) => decoder.decode(new Uint8Array([7, ...chunk]).subarray(1), { stream: true }));
        return [decoder.encoding, text.join("") + decoder.decode()];
      },
      fc.constantFrom("UTF8", "utf-8", "utf-16", "utf-16be", "latin1", "koi8-r", "sjis", "gb18030", "nonsense"),
      fc.record({ fatal: fc.boolean(), ignoreBOM: fc.constant(true) }),
      fc.array(bytes, { maxLength: 4 }),
    ));

  test("TextDecoder drops one leading byte order mark each time", () =>
    agreesWithNode((text) => {
      const decoder = new TextDecoder();
      return [text, `\uFEFF${text}`, `\uFEFF\uFEFF${text}`].map((each) =>
        decoder.decode(new TextEncoder().encode(each)),
      );
    }, awkward));

  test("btoa encodes", () => agreesWithNode((text) => [btoa(text), atob(btoa(text))], awkward));

  test("atob decodes", () =>
    agreesWithNode((text) => atob(text), fc.oneof(fc.base64String(), pieces(..."AQz/+= \n-\0"))));

  test("structuredClone copies JSON", () => agreesWithNode((value) => structuredClone(value), fc.jsonValue()));

  test("structuredClone keeps types, cycles and sharing", () =>
    agreesWithNode(() => {
      const data = new Uint8Array([1, 2, 3, 4]);
      const error = new RangeError("far", { cause: data });
      const value = { data, view: new DataView(data.buffer, 1), error, map: new Map(), set: new Set([data]) };
      value.map.set(value, [new Date(5), /a/gi, Object(1), JSON.parse('{"__proto__":1}'), new Array(2)]);
      const copy = structuredClone(value);
      const [date, pattern, boxed, odd, sparse] = copy.map.get(copy);
      data[1] = 9;
      return [
        [copy.view.getUint8(0), copy.view.buffer === copy.data.buffer, copy.set.has(copy.data)],
        [
          `${copy.error}`,
          copy.error.cause === copy.data,
          date,
          `${pattern}`,
          typeof boxed,
          Object.keys(odd),
          0 in sparse,
        ],
      ];
    }, fc.nat()));

  test("structuredClone refuses what cannot be copied", () =>
    agreesWithNode(
      (index) => structuredClone([[() => 1, Symbol("a"), new WeakMap(), Promise.resolve()][index]]),
      fc.nat(4),
    ));
});

test("crypto fills only the given view, and makes fresh UUIDs", async () => {
  const run = await inGuest(`() => {
    const all = new Uint8Array(34);
    crypto.getRandomValues(all.subarray(1, 33));
    const refusals = [new Float32Array(1), new Uint8Array(65537)].map((array) => {
      try { crypto.getRandomValues(array); } catch (error) { return error.name; }
    });
    return [[...all], refusals, crypto.randomUUID(), crypto.randomUUID()];
  }`);
  const [all, refusals, first, second] = run();
  expect([all[0], all[33]]).toEqual([0, 0]);
  expect(new Set(all).size).toBeGreaterThan(10);
  expect(refusals).toEqual(["TypeMismatchError", "QuotaExceededError"]);
  expect(first).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
  expect(second).not.toBe(first);
});

describe("10 MiB in a 64 MiB sandbox", () => {
  const SIZE = 10 * 1024 * 1024;

  test.each(["plain text", "mostly plain, but for € and 😀", "привет", "a\0\0"])(
    "%j is encoded and decoded",
    async (unit) => {
      const run = await inGuest(`(unit, times) => {
      const bytes = new TextEncoder().encode(unit.repeat(times));
      const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
      return [bytes.length, text.length, text.endsWith(unit)];
    }`);
      const times = Math.floor(SIZE / Buffer.byteLength(unit));
      expect(run(unit, times)).toEqual([times * Buffer.byteLength(unit), times * unit.length, true]);
    },
  );

  test("bytes go to base64 and back", async () => {
    const run = await inGuest(`(size) => {
      const { toBase64, fromBase64 } = require("./src/sdk/globals/base64.ts");
      const text = toBase64(new Uint8Array(size).fill(251));
      const bytes = fromBase64(text);
      return [text.slice(0, 4), bytes.length, bytes.at(-1), toBase64(bytes.subarray(1, 2))];
    }`);
    expect(run(SIZE)).toEqual(["+/v7", SIZE, 251, "+w=="]);
  });
});

test("a module carries only the globals that it names", () => {
  expect(bundle("answer(42)")).not.toMatch(/atob|net\.fetch|url\.parse|intl\.call|digest/);
  expect(bundle("answer(btoa('a'))")).not.toMatch(
    /url\.parse|query\.parse|encoding\.name|structuredClone cannot|random\.bytes/,
  );
});

test("the host refuses oversized and malformed arguments, and has no inherited functions", () => {
  expect(() => natives["url.parse"](JSON.stringify({ input: "a".repeat(40_000) }))).toThrow("The URL is too long");
  expect(() => natives["url.set"]('{"href":"x:y","part":"__proto__","value":""}')).toThrow();
  expect(() => natives["random.bytes"]("1e9")).toThrow();
  expect(natives.constructor).toBeUndefined();
});
