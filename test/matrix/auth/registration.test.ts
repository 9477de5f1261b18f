import { expect, test } from "vitest";
import { parse } from "yaml";
import { registrationText } from "../../../src/matrix/auth/registration.ts";

const wanted = { server: "example.org", prefix: "bot.", userIds: ["@alerts:example.org"] };
const holds = ({ namespaces }, userId) => namespaces.users.some(({ regex }) => new RegExp(regex).test(userId));

test("a registration claims its own users and no others", () => {
  const registration = parse(registrationText(wanted, undefined));
  expect(registration).toMatchObject({ url: null, rate_limited: false });
  const users = [
    "@bot.x:example.org",
    "@alerts:example.org",
    "@botty:example.org",
    "@alerts2:example.org",
    "@bot.x:example.org.uk",
  ];
  expect(users.map((userId) => holds(registration, userId))).toEqual([true, true, false, false, false]);
});

test("writing it again keeps its tokens and users, and never replaces another file", () => {
  const first = registrationText({ ...wanted, token: "configured" }, undefined);
  expect(parse(first).as_token).toBe("configured");
  expect(registrationText(wanted, first)).toBe(first);
  const second = parse(registrationText({ ...wanted, userIds: ["@new:example.org"] }, first));
  expect({ ...second, namespaces: null }).toEqual({ ...parse(first), namespaces: null });
  expect([holds(second, "@alerts:example.org"), holds(second, "@new:example.org")]).toEqual([true, true]);
  expect(() => registrationText(wanted, "server_name: example.org")).toThrow("no registration of Keymoji's");
});
