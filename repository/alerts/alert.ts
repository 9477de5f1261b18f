// What every sender's payload is turned into.

/** From the least urgent to the most. */
export const SEVERITIES = ["info", "warning", "critical"] as const;
export type Severity = (typeof SEVERITIES)[number];

export interface Link {
  label: "source" | "dashboard" | "runbook" | "silence";
  url: string;
}

export interface Alert {
  /** The same for an alert's repeats and its resolution. */
  key: string;
  /** `ok` resolves the alert if it is open. Otherwise it is, as `news` always is, a message that needs no answer. */
  status: "firing" | "resolved" | "ok" | "news";
  severity: Severity | undefined;
  title: string;
  lines: string[];
  /** How many lines are left out. */
  more: number;
  links: Link[];
  /** Tells apart the things that fire, such as the hosts of a group. */
  members: string[];
  /** The sender gave no id, so another text under this title may be about another thing, and must not replace this one. */
  isPartial: boolean;
}

const MOST_LINES = 10;
const LONGEST_LINE = 500;
const MOST_MEMBERS = 1000;

const SEVERITY_WORDS: Record<Severity, RegExp> = {
  info: /^(info|informational|information|notice|low|none|debug|p[45])$/i,
  warning: /^(warning|warn|medium|average|minor|p3)$/i,
  critical: /^(critical|crit|fatal|emergency|disaster|page|error|major|high|p[012])$/i,
};

export const severityOf = (word: string | undefined): Severity | undefined =>
  SEVERITIES.find((severity) => SEVERITY_WORDS[severity].test(word ?? ""));

export const rankOf = (severity: Severity): number => SEVERITIES.indexOf(severity);

const cut = (text: string): string =>
  text.length > LONGEST_LINE ? `${text.slice(0, LONGEST_LINE).toWellFormed()}…` : text;

export function shorten(lines: string[], leftOut = 0): Pick<Alert, "lines" | "more"> {
  return { lines: lines.slice(0, MOST_LINES).map(cut), more: leftOut + Math.max(0, lines.length - MOST_LINES) };
}

/** Only web addresses are kept, and none with a password in it, as a monitor's may have. */
export function linksOf(urls: Partial<Record<Link["label"], string | undefined>>): Link[] {
  const links = Object.entries(urls).map(([label, url = ""]) => ({ label, url }) as Link);
  return links.filter(({ url }) => url.length <= 2000 && /^https?:\/\/[^\s/@]+(\/\S*)?$/i.test(url));
}

/** Fills in what a sender has left out, and cuts the rest to the size of one message. */
export function alertOf(given: Pick<Alert, "status" | "title"> & Partial<Alert>): Alert {
  const { status, title, key = title, severity, lines = [], more, links = [], members = [], isPartial = false } = given;
  const shown = { title: cut(title), ...shorten(lines, more), links };
  return { key, status, severity, ...shown, members: members.slice(0, MOST_MEMBERS).map(cut), isPartial };
}
