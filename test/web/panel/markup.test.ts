import fc from "fast-check";
import { expect, test } from "vitest";
import { fromMarkup } from "../../../src/web/panel/markup.ts";

const childrenOf = (node) => [node.props.children ?? []].flat();
const textOf = (nodes) => nodes.map((node) => (typeof node === "string" ? node : textOf(childrenOf(node)))).join("");
const elementsOf = (nodes) =>
  nodes.flatMap((node) => (typeof node === "string" ? [] : [node, ...elementsOf(childrenOf(node))]));

test("formatting and web links are kept, and escaped text stays text", () => {
  const nodes = fromMarkup('<b>1 &lt;i&gt; 2</b><ol start="3"><li><a href="https://example.org/">x</a></li></ol>');
  expect(textOf(nodes)).toBe("1 <i> 2x");
  expect(elementsOf(nodes)).toMatchObject([
    { type: "b" },
    { type: "ol", props: { start: 3 } },
    { type: "li" },
    { type: "a", props: { href: "https://example.org/", rel: "noreferrer" } },
  ]);
});

test("a picture becomes its description", () => {
  expect(fromMarkup('<img src="mxc://example.org/a" alt=":wave:">')).toEqual([":wave:"]);
});

test("deep nesting is flattened, and loses no text", () => {
  const nodes = fromMarkup(`${"<b>".repeat(20_000)}deep`);
  expect(textOf(nodes)).toBe("deep");
  expect(elementsOf(nodes)).toHaveLength(100);
});

test("no markup yields an active element, a handler, or a link to script or to the panel", () => {
  const tag = fc.constantFrom("a", "b", "img", "script", "style", "iframe", "svg", "form", "span", "h1", "ol");
  const attribute = fc.constantFrom(
    ...["javascript:x", " JavaScript:x", "java&#9;script:x", "data:text/html,x", "/api", "https://example.org"].map(
      (address) => `href="${address}"`,
    ),
    ...['onclick="x"', 'style="color:red"', 'src="/x"', 'id="x"', 'dangerouslySetInnerHTML="x"', "data-mx-spoiler"],
  );
  const piece = fc.oneof(
    fc.tuple(tag, fc.array(attribute, { maxLength: 3 })).map(([name, all]) => `<${name} ${all.join(" ")}>`),
    tag.map((name) => `</${name}>`),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      for (const { type, props } of elementsOf(fromMarkup(pieces.join("")))) {
        expect(type).not.toMatch(/^(img|script|style|iframe|svg|form)$/);
        for (const name of Object.keys(props))
          expect(name).toMatch(/^(children|class|start|href|title|target|rel|tabIndex)$/);
        if (props.href) expect(props.href).toBe("https://example.org");
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});
