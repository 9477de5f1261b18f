import { Parser } from "htmlparser2";
import { type ComponentChild, h } from "preact";

type Attributes = Record<string, string>;

const PLAIN = new Set(
  "blockquote p ul li hr div table thead tbody tr th td caption pre details summary del sup sub b i u strong em s code br".split(
    " ",
  ),
);
const DEEPEST = 100;

function element(tag: string, attributes: Attributes, children: ComponentChild[]): ComponentChild {
  if (PLAIN.has(tag)) return h(tag, null, ...children);
  // A message's headings are no part of the page's outline.
  if (/^h[1-6]$/.test(tag)) return h("p", { class: "heading" }, ...children);
  if (tag === "ol") return h("ol", { start: Number(attributes.start) || 1 }, ...children);
  // Pictures in messages live on a homeserver, and the panel loads nothing from elsewhere.
  if (tag === "img") return attributes.alt || attributes.title || "🖼️";
  if (tag === "a" && /^(https?|mailto|matrix):/i.test(attributes.href ?? ""))
    return h("a", { href: attributes.href, title: attributes.href, target: "_blank", rel: "noreferrer" }, ...children);
  if ("data-mx-spoiler" in attributes) return h("span", { class: "spoiler", tabIndex: 0 }, ...children);
  return h("span", null, ...children);
}

/** Rebuilds a Matrix message's HTML from an allow-list. The browser's own parser never sees it. */
export function fromMarkup(markup: string): ComponentChild[] {
  const root: ComponentChild[] = [];
  const open: { attributes: Attributes; children: ComponentChild[] }[] = [];
  const current = (): ComponentChild[] => open.at(-1)?.children ?? root;
  new Parser({
    onopentag: (_, attributes) => open.push({ attributes, children: [] }),
    ontext: (text) => current().push(text),
    onclosetag(tag) {
      const closed = open.pop();
      if (!closed) return;
      if (open.length < DEEPEST) current().push(element(tag, closed.attributes, closed.children));
      else for (const child of closed.children) current().push(child);
    },
  }).end(markup);
  return root;
}
