// What every forge's payload is turned into.
import * as z from "zod";

export const KINDS = ["pushes", "tags", "issues", "merges", "comments", "releases", "ci"] as const;
export type Kind = (typeof KINDS)[number];

/** An issue or a merge request, as the first message of its thread shows it. */
export interface Subject {
  kind: "issues" | "merges";
  /** As its forge writes it: "#12", or for GitLab's merge requests "!12". */
  ref: string;
  title: string;
  url: string;
  state: "open" | "draft" | "closed" | "merged";
  author: string | undefined;
  text: string;
  labels: string[];
  /** The branch that it is to be merged into. */
  branch: string | undefined;
  updatedAt: number;
}

export interface Run {
  /** Later runs have higher ones. */
  id: number;
  name: string;
  hasPassed: boolean;
}

export interface Activity {
  kind: Kind;
  /** The key of its line in the module's strings. `changed` has no line, and only brings its subject up to date. */
  action:
    | ("pushed" | "forcePushed" | "branchCreated" | "branchDeleted" | "tagCreated" | "tagDeleted" | "released")
    | ("opened" | "closed" | "reopened" | "merged" | "readied" | "revised" | "changed")
    | ("commented" | "approved" | "rejected" | "passed" | "failed");
  repository: { name: string; url: string };
  actor: string;
  url: string;
  /** The branch, the tag, the release or the commit. */
  name?: string | undefined;
  branch?: string | undefined;
  text?: string | undefined;
  subject?: Subject | undefined;
  /** For CI, whose payloads do not describe the merge request. */
  subjectRef?: string | undefined;
  commits?: { id: string; title: string }[];
  /** Of commits. A forge sends only some of a large push's. */
  count?: number;
  run?: Run;
}

const MOST_COMMITS = 5;
const MOST_LINES = 5;
const LONGEST_TEXT = 400;

/** The start of someone's text, without the comments that issue templates leave in it. */
export function excerpt(source: string, mostLines = MOST_LINES, longest = LONGEST_TEXT): string {
  const lines = source
    .replace(/<!--.*?(-->|$)/gs, "")
    .split(/\r?\n/)
    .filter((line) => line.trim());
  const start = lines.slice(0, mostLines).join("\n");
  return start.length > longest || lines.length > mostLines ? `${start.slice(0, longest).toWellFormed()}…` : start;
}

/** Forges write `null` for an empty text or list, or leave it out. */
export const text = z
  .string()
  .nullish()
  .transform((value) => value ?? "");
export const listOf = <Item extends z.ZodType>(item: Item) =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
/** GitLab also writes "2031-03-05 09:00:00 UTC" and "2031-03-05 10:00:00 +0100". */
export const time = text.transform(
  (value) => Date.parse(value.replace(/ (\S+) UTC$/, "T$1Z").replace(/ (\S+) ([+-]\d\d)/, "T$1$2:")) || 0,
);

export const pushFields = {
  ref: z.string(),
  before: z.string(),
  after: z.string(),
  commits: listOf(z.object({ id: z.string(), message: text })),
};

/** The forges describe a push alike, with the oldest commit first. */
export function pushOf(
  { ref, before, after, commits }: z.output<z.ZodObject<typeof pushFields>>,
  total: number,
  isForced = false,
): Omit<Activity, "repository" | "actor" | "url"> | undefined {
  const [, type, name] = /^refs\/(heads|tags)\/(.+)/.exec(ref) ?? [];
  const [isCreated, isDeleted] = [/^0+$/.test(before), /^0+$/.test(after)];
  if (type === "tags") return { kind: "tags", action: isDeleted ? "tagDeleted" : "tagCreated", name };
  if (!type) return undefined;
  const push = { kind: "pushes", name, branch: name } as const;
  if (isDeleted) return { ...push, action: "branchDeleted" };
  const count = Math.max(total, commits.length);
  const shown = commits.slice(-MOST_COMMITS).map(({ id, message }) => {
    const [title = ""] = message.split("\n");
    return { id: id.slice(0, 7), title: title.slice(0, 120).trim().toWellFormed() };
  });
  // With no new commit, a branch that was there before can only have been set back.
  const action = isCreated ? "branchCreated" : isForced || count === 0 ? "forcePushed" : "pushed";
  return { ...push, action, commits: shown, count };
}
