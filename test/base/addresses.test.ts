import fc from "fast-check";
import { expect, test } from "vitest";
import { isAllowance, mayConnect } from "../../src/base/addresses.ts";
import { coversHost, targetOf } from "../../src/base/hosts.ts";

// Nothing in this file opens a socket or looks up a name.
const target = { host: "nas.example", port: 80 };
const words = (text) => text.trim().split(/\s+/);

test.each(
  words(`0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.9.9.9 169.254.1.1 172.16.0.1 172.31.255.255 192.0.0.8 192.168.1.1
    198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 ::8.8.8.8 ::ffff:10.0.0.1 ::ffff:7f00:1 ::ffff:0:a00:1
    64:ff9b::a00:1 64:ff9b:1::808:808 2002:c0a8:101:: 2001::1 2001:db8::1 fc00::1 fd12::1 fe80::1 fe80::1%br-0 fec0::1
    ff02::1 100::1 4000::1 nonsense`),
)("%s is refused", (ip) => expect(mayConnect(ip, target, false)).toBe(false));

test.each(words("8.8.8.8 172.32.0.1 100.128.0.1 2606:4700::1 ::ffff:8.8.8.8 64:ff9b::808:808 2002:808:808::"))(
  "%s is public",
  (ip) => expect(mayConnect(ip, target, false)).toBe(true),
);

test("an IPv4 address is judged alike in every spelling and wrapping", () => {
  const judged = (host) => mayConnect(targetOf(new URL(`http://${host}/`)).host, target, false);
  const property = fc.property(fc.ipV4(), (ip) => {
    const bytes = Buffer.from(ip.split(".").map(Number));
    const groups = `${bytes.toString("hex", 0, 2)}:${bytes.toString("hex", 2)}`;
    const octal = [...bytes].map((byte) => `0${byte.toString(8)}`).join(".");
    const spellings = [`${bytes.readUInt32BE()}`, `0x${bytes.toString("hex")}`, octal, `${ip}.`];
    for (const host of [...spellings, `[::ffff:${ip}]`, `[64:ff9b::${groups}]`, `[2002:${groups}::1]`]) {
      expect(judged(host)).toBe(judged(ip));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([
  ["10.0.0.0/24", "10.0.0.5", true],
  ["10.0.0.0/24", "::ffff:10.0.0.5", true],
  ["10.0.0.0/24", "10.0.1.5", false],
  ["10.0.0.0/24", "fd00::1", false],
  ["fd00::/8", "fd00::1", true],
  ["fd00:0::1", "fd00::1", true],
  ["10.0.0.5", "10.0.0.6", false],
  ["10.0.0.5:80", "10.0.0.5", true],
  ["10.0.0.5:81", "10.0.0.5", false],
  ["NAS.example", "10.0.0.5", true],
  ["*.example", "10.0.0.5", true],
  ["other.example", "10.0.0.5", false],
])("allowing %s, may %s be reached: %s", (entry, ip, allowed) => {
  expect(isAllowance(entry)).toBe(true);
  expect(mayConnect(ip, target, [entry])).toBe(allowed);
});

test.each(["", "10/8", "10.0.0.0/33", "http://nas.example", "a b", "*", "nas:99999"])("%j is no allowance", (entry) =>
  expect(isAllowance(entry)).toBe(false),
);

test.each([
  ["a.example", "https://A.example.:8443/", true],
  ["a.example", "https://b.a.example/", false],
  ["a.example", "https://a.example@b.example/", false],
  ["a.example:443", "https://a.example/", true],
  ["a.example:80", "https://a.example/", false],
  ["*.a.example", "https://c.b.a.example/", true],
  ["*.a.example", "https://a.example/", false],
  ["*.a.example", "https://ba.example/", false],
  ["*.0.0.1", "http://127.0.0.1/", false],
  ["bücher.example", "https://xn--bcher-kva.example/", true],
  ["[::1]:81", "http://[0::1]:81/", true],
  ["::1", "http://[::1]/", true],
])("does net:%s cover %s: %s", (rule, url, covered) => expect(coversHost(rule, targetOf(new URL(url)))).toBe(covered));
