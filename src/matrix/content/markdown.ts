import { requireLength } from "./render.ts";

export async function fromMarkdown(source: string): Promise<string> {
  const { default: MarkdownIt } = await import("markdown-it");
  // Matrix shows no image from the web, so one is left as a link.
  const markdown = new MarkdownIt({ html: false }).disable("image");
  const tokens = markdown.parse(source, {});
  // A reference link is defined once but expanded at each use, so the expanded length is checked before rendering.
  const attributes = tokens.flatMap(({ children }) => children ?? []).flatMap(({ attrs }) => attrs ?? []);
  requireLength(attributes.reduce((sum, [, value]) => sum + String(value).length, 0));
  const markup = markdown.renderer.render(tokens, markdown.options, {}).trim();
  // A single paragraph loses its <p> tags, so that the result can be used inside a sentence.
  const isLone = markup.startsWith("<p>") && markup.indexOf("</p>") === markup.length - "</p>".length;
  return isLone ? markup.slice("<p>".length, -"</p>".length) : markup;
}
