import fc from "fast-check";
import { expect, test } from "vitest";
import { render } from "../../../src/matrix/content/render.ts";
import { split } from "../../../src/matrix/content/split.ts";

const within = (bytes) => (part) => Buffer.byteLength(JSON.stringify(part)) <= bytes;
const characters = (text) => Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
const inked = (text) => characters(text).filter((character) => character.trim() !== "");
const words = fc.string({
  unit: fc.constantFrom("a", "word", " ", "\n", "\n\n", "я", "語", "👩‍👩‍👧", "🇩🇪", "e\u0301", "&", "<", '"', ";"),
  minLength: 1,
  maxLength: 80,
  size: "max",
});
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const { markup } = fc.letrec((tie) => ({
  markup: fc.oneof(
    { maxDepth: 3 },
    words.map(escaped),
    fc
      .tuple(
        fc.constantFrom("b", "code", "blockquote", "pre", 'span data-mx-spoiler="a b"'),
        fc.array(tie("markup"), { maxLength: 3 }),
      )
      .map(([tag, inner]) => `<${tag}>${inner.join("")}</${tag.split(" ")[0]}>`),
  ),
}));

/** Each visible character, with the tags that are around it. Throws if the markup is broken. */
function styled(html) {
  const open = [];
  const found = html.split(/(<[^<>]*>)/).flatMap((piece, index) => {
    if (index % 2 === 0) {
      if (/[<>]|&(?!\w+;)/.test(piece)) throw new Error(`Broken: ${piece}`);
      return inked(piece.replace(/&(\w)\w+;/g, "$1")).map((character) => open.join("") + character);
    }
    if (piece.startsWith("</")) expect(open.pop()).toContain(piece.slice(2, -1));
    else if (!piece.startsWith("<br")) open.push(piece);
    return [];
  });
  expect(open).toEqual([]);
  return found;
}

test("plain text is split into parts that fit, with every character whole", () => {
  const property = fc.property(words, fc.integer({ min: 40, max: 200 }), (body, bytes) => {
    const parts = split({ body }, within(bytes), Infinity);
    expect(parts.every(within(bytes))).toBe(true);
    expect(parts.flatMap((part) => inked(part.body))).toEqual(inked(body));
  });
  fc.assert(property, { seed: 1 });
});

test("markup is split or truncated with every character whole and inside its own tags", () => {
  const property = fc.property(markup, fc.integer({ min: 260, max: 500 }), (html, bytes) => {
    const whole = render({ html });
    const all = styled(whole.html);
    const parts = split(whole, within(bytes), Infinity);
    expect(parts.every(within(bytes))).toBe(true);
    expect(parts.flatMap((part) => styled(part.html ?? ""))).toEqual(all);

    const [only, ...more] = split(whole, within(bytes), 1);
    expect([within(bytes)(only), more]).toEqual([true, []]);
    const kept = styled(only.html ?? "");
    if (parts.length > 1) expect(kept).toEqual([...all.slice(0, kept.length - 1), "…"]);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a cut prefers paragraphs to lines and lines to words, and a list goes on counting", () => {
  const cut = (body) => split({ body }, (part) => part.body.length <= 12, 9).map((part) => part.body);
  expect(cut("aaaaaa\n\nb\nc d e")).toEqual(["aaaaaa\n\n", "b\nc d e"]);
  expect(cut("aaaaaaa\nb c d e")).toEqual(["aaaaaaa\n", "b c d e"]);
  expect(cut("aaaaaaaa bbbbbb")).toEqual(["aaaaaaaa ", "bbbbbb"]);
  const list = render({ html: `<ol>${"<li>item</li>".repeat(3)}</ol>` });
  expect(split(list, ({ body }) => body.length <= 15, 9).map(({ body }) => body)).toEqual([
    "1. item\n2. item",
    "3. item",
  ]);
});

test("a link that no message can hold is refused", () => {
  const link = render({ html: `<a href="https://example.org/${"a".repeat(200)}">here</a>` });
  expect(() => split(link, within(100), 9)).toThrow("too long for Matrix");
});
