// Decides what a room is told of.
import { RE2JS } from "re2js";
import type { Activity, Kind, Run, Subject } from "./activity.ts";

export interface Filters {
  events: readonly Kind[];
  repositories: readonly string[];
  branches: readonly string[];
  labels: readonly string[];
  users: readonly string[];
  bots: boolean;
}

// GitHub's apps, GitLab's access tokens, and what is usual where a forge marks none.
const BOT = /\[bot\]$|[-_]bot$|^(project|group)_\d+_bot|^(renovate|dependabot|(forgejo|gitea)-actions)$/i;

function fits(pattern: string, name: string): boolean {
  const source = pattern.split("*").map((part) => RE2JS.quote(part));
  return RE2JS.compile(source.join(".*"), RE2JS.CASE_INSENSITIVE).matches(name);
}

/** Whether no name fits a pattern that starts with "-", and some name fits one of the others, if there are others. */
export function passes(patterns: readonly string[], names: readonly string[]): boolean {
  const hits = (pattern: string): boolean => names.some((name) => fits(pattern, name));
  const wanted = patterns.filter((pattern) => !pattern.startsWith("-"));
  const isExcluded = patterns.some((pattern) => pattern.startsWith("-") && hits(pattern.slice(1)));
  return !isExcluded && (wanted.length === 0 || wanted.some(hits));
}

export function isWanted({ kind, repository, actor, ...activity }: Activity, filters: Filters): boolean {
  const { subject } = activity;
  const { events } = filters;
  // A room that follows issues and not merge requests wants no comments on those either.
  const followed = events.filter((one) => one === "issues" || one === "merges");
  const isAside = kind === "comments" && subject && followed.length > 0 && !followed.includes(subject.kind);
  // Releases and a branch's CI are news whoever set them off, and that is often a bot.
  const isAnyones = kind === "releases" || (kind === "ci" && !activity.subjectRef);
  const branch = subject?.branch ?? activity.branch;
  return (
    events.includes(kind) &&
    !isAside &&
    passes(filters.repositories, [repository.name]) &&
    (branch === undefined || passes(filters.branches, [branch])) &&
    (!subject || passes(filters.labels, subject.labels)) &&
    (isAnyones || (passes(filters.users, [actor]) && (filters.bots || !BOT.test(actor))))
  );
}

/** What a run adds to the last one of its workflow and branch. Forges report some runs twice, and some late. */
export function newsOf(run: Run, last: Run | undefined): "failed" | "recovered" | "passed" | undefined {
  if (last && (run.id < last.id || (run.id === last.id && run.hasPassed === last.hasPassed))) return undefined;
  if (!run.hasPassed) return "failed";
  return last && !last.hasPassed ? "recovered" : "passed";
}

/** Hooks may overtake each other, and some leave out a subject's author or branch. */
export function latestOf(known: Subject | undefined, given: Subject): Subject {
  const [older, newer] = known && given.updatedAt < known.updatedAt ? [given, known] : [known, given];
  return { ...newer, author: newer.author ?? older?.author, branch: newer.branch ?? older?.branch };
}
