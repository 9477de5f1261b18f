// Reads GitLab's payloads.
import * as z from "zod";
import { type Activity, excerpt, listOf, pushFields, pushOf, type Subject, text, time } from "./activity.ts";

const ACTIONS = new Map<string, Activity["action"]>([
  ["open", "opened"],
  ["close", "closed"],
  ["reopen", "reopened"],
  ["merge", "merged"],
  ["update", "changed"],
  // One person's approval, and the one that completes those required.
  ["approval", "approved"],
  ["approved", "approved"],
]);

const project = z
  .object({ path_with_namespace: z.string(), web_url: z.string() })
  .transform(({ path_with_namespace: name, web_url: url }) => ({ name, url }));
const user = z
  .object({ username: z.string() })
  .nullish()
  .transform((user) => user?.username ?? "ghost");
const labels = listOf(z.object({ title: z.string() }).transform(({ title }) => title));
const item = z.object({
  iid: z.number(),
  title: z.string(),
  description: text,
  url: text,
  state: text,
  draft: z.boolean().nullish(),
  confidential: z.boolean().nullish(),
  target_branch: z.string().optional(),
  updated_at: time,
  labels,
});

function subjectOf(given: z.output<typeof item>, author?: string): Subject {
  const { iid, title, url, state, labels, target_branch: branch } = given;
  return {
    kind: branch ? "merges" : "issues",
    ref: `${branch ? "!" : "#"}${iid}`,
    title,
    url,
    state: state === "closed" || state === "merged" ? state : given.draft ? "draft" : "open",
    author,
    text: excerpt(given.description),
    labels,
    branch,
    updatedAt: given.updated_at,
  };
}

const change = z
  .object({
    project,
    user,
    labels,
    // The hook's Test button sends an issue with no action.
    object_attributes: item.extend({ action: z.string().default("open"), oldrev: text }),
    changes: z.object({ draft: z.object({ current: z.boolean() }).optional() }).nullish(),
  })
  .transform(({ project, user, labels, object_attributes: given, changes }): Activity | undefined => {
    let action = ACTIONS.get(given.action);
    if (!action || given.confidential) return undefined;
    if (action === "changed" && changes?.draft?.current === false) action = "readied";
    else if (action === "changed" && given.oldrev) action = "revised";
    // The payload has only the author's number, but whoever opens it is its author.
    const subject = subjectOf({ ...given, labels }, action === "opened" ? user : undefined);
    return { kind: subject.kind, action, repository: project, actor: user, url: subject.url, subject };
  });

const push = z
  .object({ ...pushFields, project, user_username: text, user_name: text, total_commits_count: z.number().default(0) })
  .transform((given): Activity | undefined => {
    const { project, before, after } = given;
    const push = pushOf(given, given.total_commits_count);
    const path = /^0+$/.test(before) ? `commits/${after}` : `compare/${before}...${after}`;
    const actor = given.user_username || given.user_name;
    return push && { ...push, repository: project, actor, url: `${project.url}/-/${path}` };
  });

/** By the header X-Gitlab-Event. Confidential issues and notes have other ones, and are left out on purpose. */
export const gitlab: Record<string, z.ZodType<Activity | undefined>> = {
  "Push Hook": push,
  "Tag Push Hook": push,
  // A group's epics come under this name too, with no project.
  "Issue Hook": z.looseObject({}).transform((given) => (given.project ? change.parse(given) : undefined)),
  "Merge Request Hook": change,
  "Note Hook": z
    .object({
      project,
      user,
      object_attributes: z.object({
        note: text,
        url: z.string(),
        action: z.string().default("create"),
        system: z.boolean().nullish(),
        internal: z.boolean().nullish(),
      }),
      issue: item.optional(),
      merge_request: item.optional(),
      commit: z.object({ id: z.string() }).optional(),
    })
    .transform(({ project, user, object_attributes: note, issue, merge_request, commit }): Activity | undefined => {
      const about = issue ?? merge_request;
      if (note.action !== "create" || note.system || note.internal || about?.confidential) return undefined;
      if (!about && !commit) return undefined;
      const subject = about && subjectOf({ ...about, url: about.url || note.url.replace(/#.*/, "") });
      const said = { url: note.url, text: excerpt(note.note), name: commit?.id.slice(0, 7) };
      return { kind: "comments", action: "commented", repository: project, actor: user, subject, ...said };
    }),
  "Release Hook": z
    .object({ project, action: z.string(), tag: z.string(), name: text, description: text, url: z.string() })
    .transform(({ project, action, tag, name, description, url }): Activity | undefined => {
      if (action !== "create") return undefined;
      const release = { name: name || tag, url, text: excerpt(description) };
      return { kind: "releases", action: "released", repository: project, actor: "", ...release };
    }),
  "Pipeline Hook": z
    .object({
      project,
      user,
      object_attributes: z.object({ id: z.number(), ref: z.string(), status: z.string(), source: text }),
      merge_request: z.object({ iid: z.number() }).nullish(),
      builds: listOf(z.object({ name: z.string(), status: z.string(), allow_failure: z.boolean().nullish() })),
    })
    .transform(({ project, user, object_attributes: pipeline, merge_request, builds }): Activity | undefined => {
      const { id, ref, status, source } = pipeline;
      // A child pipeline has its parent's branch, so its success would pass for the parent's recovery.
      if ((status !== "success" && status !== "failed") || source === "parent_pipeline") return undefined;
      const failed = builds.filter((job) => job.status === "failed" && !job.allow_failure);
      return {
        kind: "ci",
        action: status === "success" ? "passed" : "failed",
        repository: project,
        actor: user,
        url: `${project.url}/-/pipelines/${id}`,
        branch: ref,
        subjectRef: merge_request ? `!${merge_request.iid}` : undefined,
        text: excerpt(failed.map(({ name }) => name).join(", ")),
        run: { id, name: "Pipeline", hasPassed: status === "success" },
      };
    }),
};
