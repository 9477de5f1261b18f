import { Parser } from "htmlparser2";
import { find } from "linkifyjs";

const UNPREVIEWED_TAGS = new Set(["code", "pre", "blockquote", "mx-reply"]);
const TRACKING = /^(utm_.*|fbclid|gclid|igshid|si)$/;

/** The web addresses of a message, apart from those in code, quotations, spoilers and <angle brackets>. */
export function linksIn(body: string, markup?: string): string[] {
  if (!/https?:|www\./i.test(markup ?? body)) return [];
  const written =
    markup === undefined ? inText(body.replace(/```.*?```|`[^`\n]*`|^>[^\n]*/gms, " ")) : inMarkup(markup);
  const urls = written.filter((link) => !body.includes(`<${link}>`)).map((link) => URL.parse(withScheme(link)));
  // Pills are links to matrix.to. An address with a password was not meant for the bot to sign in with.
  return urls.flatMap((url) =>
    url && /^https?:$/.test(url.protocol) && url.hostname !== "matrix.to" && !url.username ? [url.href] : [],
  );
}

const withScheme = (link: string): string => (/^www\./i.test(link) ? `https://${link}` : link);

// A bare "README.md" or "setup.py" is a valid host name, but is seldom meant as one.
const inText = (text: string): string[] =>
  find(text.slice(0, 10_000), "url")
    .map(({ value }) => value)
    .filter((link) => /^(https?:\/\/|www\.)/i.test(link))
    .slice(0, 20);

function inMarkup(markup: string): string[] {
  let text = "";
  const open: { isSkipped: boolean }[] = [];
  const isShown = (): boolean => !open.some(({ isSkipped }) => isSkipped);
  new Parser({
    onopentag(name, attributes) {
      text += name === "a" && isShown() ? ` ${attributes.href?.replaceAll(" ", "%20") ?? ""} ` : " ";
      open.push({ isSkipped: name === "a" || UNPREVIEWED_TAGS.has(name) || "data-mx-spoiler" in attributes });
    },
    onclosetag() {
      open.pop();
      text += " ";
    },
    ontext(piece) {
      if (isShown()) text += piece;
    },
  }).end(markup.slice(0, 20_000));
  return inText(text);
}

/** What two addresses of the same page have in common. */
export function pageKey(link: string): string {
  const { host, pathname, searchParams } = new URL(link);
  const query = [...searchParams].filter(([name]) => !TRACKING.test(name));
  return `${host.replace(/^www\./, "")}${pathname.replace(/\/$/, "")}?${new URLSearchParams(query)}`;
}

/** Whether the address is on one of these hosts, or on a name under one. */
export function isOn(link: string, hosts: string[]): boolean {
  const name = `.${new URL(link).hostname.replace(/\.$/, "")}`;
  return hosts.some((host) => name.endsWith(`.${host.toLowerCase()}`));
}
