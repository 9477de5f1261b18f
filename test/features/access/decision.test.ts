import fc from "fast-check";
import { expect, test } from "vitest";
import { decide } from "../../../src/features/access/decision.ts";

const NOW = 100;
const ME = "@me:test";
const one = fc.constantFrom;
const grantees = fc.subarray(["owner", "sudo", "cooks", "everyone", ME, "@other:test"], { minLength: 1, maxLength: 2 });
const tags = fc.subarray(["fun", "work"]);
const command = (name) => fc.record({ name: one(name), tags, allowedFor: fc.oneof(one(["owner"]), grantees) });
const target = one(
  ...["m", "other"].flatMap((module) => [
    { kind: "module", module, name: "" },
    { kind: "command", module, name: "a" },
    { kind: "command", module, name: "b" },
  ]),
  { kind: "tag", module: "", name: "fun" },
  { kind: "tag", module: "", name: "work" },
);
const terms = fc.record({
  effect: one("allow", "deny"),
  who: one(ME, "@other:test", "sudo", "cooks", "everyone"),
  roomId: one("", "!here", "!there"),
  expiresAt: one(null, NOW, NOW + 1),
});
const rules = fc
  .array(fc.tuple(target, terms), { maxLength: 30, size: "max" })
  .map((all) => all.map(([about, rest], id) => ({ id, ...about, ...rest })));
const questions = fc
  .record({
    roles: fc.subarray(["sudo", "cooks"]),
    module: fc.record({ key: one("m"), builtin: fc.boolean(), tags, commands: fc.tuple(command("a"), command("b")) }),
    kind: one("command", "press", "dialog", "listen"),
    allowedSenders: grantees,
    rules,
  })
  .map(({ roles, module, kind, allowedSenders, rules }) => ({
    person: { userId: ME, roomId: "!here", roles: [...roles, "everyone"] },
    action: { kind, allowedSenders, command: module.commands[0] },
    module,
    rules,
    now: NOW,
  }));

const always = (check) => () => fc.assert(fc.property(questions, check), { seed: 4, numRuns: 600 });
const doing = (question, action) => decide({ ...question, action: { ...question.action, ...action } });

test(
  "no rule locks an owner out",
  always((q) => decide({ ...q, person: { ...q.person, roles: ["owner", ...q.person.roles] } }).allowed),
);

test(
  "no rule opens an owner-only keyboard, or another user's",
  always((q) => ["owner", "@other:test"].every((who) => !doing(q, { kind: "press", allowedSenders: [who] }).allowed)),
);

test(
  "an owner's command opens only in an installed module, by its name, and never to sudo",
  always((q) => {
    const verdict = doing(q, { kind: "command", command: { ...q.action.command, allowedFor: ["owner"] } });
    return !verdict.allowed || (!q.module.builtin && verdict.rule.kind === "command" && verdict.rule.who !== "sudo");
  }),
);

test(
  "order does not matter, nor do rules that have expired or are for other users, rooms or modules",
  always((q) => {
    const bears = ({ who, roomId, module, expiresAt }) =>
      [ME, ...q.person.roles].includes(who) && roomId !== "!there" && module !== "other" && expiresAt !== NOW;
    expect(decide({ ...q, rules: q.rules.filter(bears).reverse() })).toEqual(decide(q));
  }),
);

test(
  "taking away every deny closes nothing, and taking away every allow opens nothing",
  always((q) => {
    const { allowed } = decide(q);
    const kept = q.rules.filter(({ effect }) => effect === (allowed ? "allow" : "deny"));
    return decide({ ...q, rules: kept }).allowed === allowed;
  }),
);

test.each([
  ["a user over a role", { who: ME }, { who: "cooks", roomId: "!here", kind: "command", name: "a" }],
  ["a role over a room", { who: "cooks" }, { roomId: "!here", kind: "command", name: "a" }],
  ["this room over every room", { roomId: "!here" }, { kind: "command", name: "a" }],
  ["a command over a tag", { kind: "command", name: "a" }, { kind: "tag", module: "", name: "fun" }],
  ["a tag over a module", { kind: "tag", module: "", name: "fun" }, {}],
  ["a deny over an allow", { who: "cooks", effect: "deny" }, { who: "sudo", effect: "allow" }],
])("of two rules, %s", (_, stronger, weaker) => {
  const base = { who: "everyone", roomId: "", kind: "module", module: "m", name: "", expiresAt: null };
  const rule = { ...base, id: 1, effect: "allow", ...stronger };
  const command = { name: "a", tags: ["fun"], allowedFor: ["sudo"] };
  const verdict = decide({
    person: { userId: ME, roomId: "!here", roles: ["sudo", "cooks", "everyone"] },
    module: { key: "m", builtin: false, tags: [], commands: [command] },
    action: { kind: "command", command },
    rules: [rule, { ...base, id: 2, effect: "deny", ...weaker }],
    now: NOW,
  });
  expect(verdict).toEqual({ allowed: rule.effect === "allow", reason: "rule", rule });
});
