import { join } from "node:path";
import { expect, test } from "vitest";
import { resultSchemas } from "../../scripts/results.js";
import { scratch } from "../support/bot.ts";

/** The schemas of one route, `a`, whose operation returns `type`. */
function derive(type, declarations = "") {
  const source = `${declarations}
    export const ROUTES = { a: ["GET", "/a"] } as const;
    export interface Operations { a: () => ${type}; unrouted: () => Date }`;
  const file = join(scratch({ "api.mts": source }), "api.mts");
  const { results, components } = resultSchemas(file, file);
  return { ...results.a, components };
}

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

test("named types become components, with their comments, and may hold themselves", () => {
  const { schema, components } = derive(
    "Page<Tree> | undefined",
    `interface Page<Item> { items: readonly Item[] }
    /** A node,
     * and all below it. */
    interface Tree<Tag = string> {
      /** Null for the root. */
      parent: Tree | null;
      tag: Tag | undefined;
      size?: 1 | 2;
      flags: Record<string, boolean | null>;
    }`,
  );
  expect(schema).toEqual(ref("TreePage"));
  expect(components).toEqual({
    TreePage: { type: "object", properties: { items: { type: "array", items: ref("Tree") } }, required: ["items"] },
    Tree: {
      description: "A node, and all below it.",
      type: "object",
      properties: {
        parent: { anyOf: [ref("Tree"), { type: "null" }], description: "Null for the root." },
        tag: { type: "string" },
        size: { type: "number", enum: [1, 2] },
        flags: { type: "object", additionalProperties: { type: ["boolean", "null"] } },
      },
      required: ["parent", "flags"],
    },
  });
});

test("a result that may be missing allows an empty answer", () => {
  expect(derive("void")).toEqual({ mayBeEmpty: true, components: {} });
  expect(derive("string | undefined")).toMatchObject({ schema: { type: "string" }, mayBeEmpty: true });
  expect(derive("null")).toMatchObject({ schema: { type: "null" }, mayBeEmpty: false });
});

test("a union is a oneOf only if no value can fit two of its members", () => {
  expect(derive('{ id: string } & ({ kind: "a" } | { kind: "b" })').schema.oneOf).toHaveLength(2);
  expect(derive('{ kind: "a"; x: 1 } | { kind: "a" | "b"; y: 1 }').schema.anyOf).toHaveLength(2);
});

test.each([
  ["{ at: Date }", "", "a.at: Date has no JSON Schema"],
  ["{ run(): void }[]", "", "a[].run: () => void has no JSON Schema"],
  ["Missing", "", "a: the type is not known"],
  [
    "A.Item | B.Item",
    "namespace A { export type Item = { a: 1 } } namespace B { export type Item = { b: 1 } }",
    "named Item",
  ],
])("the build refuses the result %s", (type, declarations, message) => {
  expect(() => derive(type, declarations)).toThrow(message);
});
