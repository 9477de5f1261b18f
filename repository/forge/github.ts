// Reads GitHub's payloads, and those of Forgejo and Gitea, which follow them closely.
import * as z from "zod";
import { type Activity, excerpt, listOf, pushFields, pushOf, type Subject, text, time } from "./activity.ts";

const ACTIONS = new Map<string, Activity["action"]>([
  ["opened", "opened"],
  ["closed", "closed"],
  ["reopened", "reopened"],
  ["ready_for_review", "readied"],
  ["synchronize", "revised"],
  ["synchronized", "revised"],
]);
// Assignments, milestones and the like change nothing that is shown.
const CHANGES = new Set(["edited", "labeled", "unlabeled", "label_updated", "label_cleared", "converted_to_draft"]);
const VERDICTS = new Map<string, Activity["action"]>([
  ["approved", "approved"],
  ["changes_requested", "rejected"],
  ["pull_request_review_approved", "approved"],
  ["pull_request_review_rejected", "rejected"],
]);

const login = z
  .object({ login: z.string() })
  .nullish()
  .transform((user) => user?.login ?? "ghost");
const repository = z
  .object({ full_name: z.string(), html_url: z.string() })
  .transform(({ full_name: name, html_url: url }) => ({ name, url }));
const event = z.object({ action: text, repository, sender: login });
const comment = z.object({ body: text, html_url: z.string(), commit_id: text });

const subject = z
  .object({
    number: z.number(),
    title: z.string(),
    html_url: z.string(),
    body: text,
    user: login,
    state: text,
    draft: z.boolean().nullish(),
    merged_at: text,
    updated_at: time,
    labels: listOf(z.object({ name: z.string() })),
    base: z.object({ ref: z.string() }).nullish(),
    // A comment's payload describes a pull request as an issue that has this.
    pull_request: z.object({ merged_at: text, draft: z.boolean().nullish() }).nullish(),
  })
  .transform((given): Subject => {
    const isMerged = given.merged_at || given.pull_request?.merged_at;
    const isDraft = given.draft || given.pull_request?.draft;
    return {
      kind: given.base || given.pull_request ? "merges" : "issues",
      ref: `#${given.number}`,
      title: given.title,
      url: given.html_url,
      state: isMerged ? "merged" : given.state === "closed" ? "closed" : isDraft ? "draft" : "open",
      author: given.user,
      text: excerpt(given.body),
      labels: given.labels.map(({ name }) => name),
      branch: given.base?.ref,
      updatedAt: given.updated_at,
    };
  });

type Event = z.output<typeof event>;
const from = ({ repository, sender }: Event) => ({ repository, actor: sender });

function changeOf(given: Event, subject: Subject): Activity | undefined {
  const named = ACTIONS.get(given.action) ?? (CHANGES.has(given.action) ? "changed" : undefined);
  const action = named === "closed" && subject.state === "merged" ? "merged" : named;
  return action && { ...from(given), kind: subject.kind, action, subject, url: subject.url };
}

function commentOf(given: Event & { comment: z.output<typeof comment> }, subject?: Subject): Activity | undefined {
  if (given.action !== "created") return undefined;
  const { body, html_url: url, commit_id } = given.comment;
  const name = commit_id.slice(0, 7);
  return { ...from(given), kind: "comments", action: "commented", subject, url, name, text: excerpt(body) };
}

/** Runs that were cancelled or skipped say nothing about the code. */
function resultOf(word: string, id: number, name: string): Pick<Activity, "kind" | "action" | "run"> | undefined {
  const hasPassed = word === "success";
  if (!hasPassed && !/^(failure|error|timed_out|startup_failure)$/.test(word)) return undefined;
  return { kind: "ci", action: hasPassed ? "passed" : "failed", run: { id, name, hasPassed } };
}

const review = event
  .extend({
    pull_request: subject,
    // GitHub's names, and then Forgejo's.
    review: z.object({ state: text, body: text, html_url: text, type: text, content: text }),
  })
  .transform((given): Activity | undefined => {
    const { state, body, html_url, type, content } = given.review;
    const [verdict, subject] = [VERDICTS.get(state || type), given.pull_request];
    // A review with no words of its own is the envelope of comments on lines, which come by themselves.
    if (!/^(submitted|reviewed)$/.test(given.action) || !(verdict || body || content)) return undefined;
    const said = { url: html_url || subject.url, text: excerpt(body || content) };
    return { ...from(given), ...said, kind: verdict ? "merges" : "comments", action: verdict ?? "commented", subject };
  });

const push = event.extend({
  ...pushFields,
  compare: text,
  compare_url: text,
  forced: z.boolean().optional(),
  total_commits: z.number().default(0),
});

function fromPush(given: z.output<typeof push>): Activity | undefined {
  const push = pushOf(given, given.total_commits, given.forced);
  return push && { ...from(given), ...push, url: given.compare || given.compare_url };
}

type Readers = Record<string, z.ZodType<Activity | undefined>>;

/** By the header X-GitHub-Event. */
export const github: Readers = {
  push: push.transform(fromPush),
  issues: event.extend({ issue: subject }).transform((given) => changeOf(given, given.issue)),
  pull_request: event.extend({ pull_request: subject }).transform((given) => changeOf(given, given.pull_request)),
  issue_comment: event.extend({ issue: subject, comment }).transform((given) => commentOf(given, given.issue)),
  commit_comment: event.extend({ comment }).transform((given) => commentOf(given)),
  pull_request_review: review,
  pull_request_review_comment: event
    .extend({ pull_request: subject, comment })
    .transform((given) => commentOf(given, given.pull_request)),
  release: event
    .extend({ release: z.object({ tag_name: z.string(), name: text, body: text, html_url: z.string() }) })
    .transform((given): Activity | undefined => {
      const { tag_name, name, body, html_url: url } = given.release;
      if (given.action !== "published") return undefined;
      return { ...from(given), kind: "releases", action: "released", name: name || tag_name, url, text: excerpt(body) };
    }),
  workflow_run: event
    .extend({
      workflow_run: z.object({
        id: z.number(),
        name: text,
        conclusion: text,
        head_branch: text,
        event: text,
        html_url: z.string(),
        pull_requests: listOf(z.object({ number: z.number() }).nullable()),
        head_repository: z.object({ full_name: text }).nullish(),
      }),
    })
    .transform((given): Activity | undefined => {
      const { id, name, conclusion, head_branch, html_url: url, event, ...run } = given.workflow_run;
      const result = given.action === "completed" ? resultOf(conclusion, id, name || "CI") : undefined;
      // A run for a push lists every pull request from that branch, which for `main` may be a stranger's.
      const request = event.startsWith("pull_request") ? run.pull_requests[0] : undefined;
      // A fork's `main` must not pass for the repository's own.
      const source = run.head_repository?.full_name;
      const branch = source && source !== given.repository.name ? `${source}:${head_branch}` : head_branch;
      return (
        result && { ...from(given), ...result, url, branch, subjectRef: request ? `#${request.number}` : undefined }
      );
    }),
  // What CI outside GitHub reports.
  status: event
    .extend({
      id: z.number(),
      sha: z.string(),
      state: z.string(),
      context: z.string(),
      target_url: text,
      branches: listOf(z.object({ name: z.string(), commit: z.object({ sha: text }) })),
    })
    .transform((given): Activity | undefined => {
      const result = resultOf(given.state, given.id, given.context);
      const branch = given.branches.find(({ commit }) => commit.sha === given.sha)?.name ?? given.sha.slice(0, 7);
      return result && { ...from(given), ...result, url: given.target_url, branch };
    }),
};

const actionRun = z
  .object({
    run: z.object({
      id: z.number(),
      workflow_id: z.string(),
      status: z.string(),
      prettyref: text,
      html_url: z.string(),
      repository,
      trigger_user: login,
    }),
  })
  .transform(({ run }): Activity | undefined => {
    const { repository, trigger_user: actor, html_url: url, prettyref: branch } = run;
    const result = resultOf(run.status, run.id, run.workflow_id);
    return result && { ...result, repository, actor, url, branch, subjectRef: /^#\d+$/.exec(branch)?.[0] };
  });

/** By the header X-Gitea-Event, which Forgejo sends too. */
export const forgejo: Readers = {
  ...github,
  push: push.transform((given) => {
    // Every deletion comes as `delete`, and a tag's as a push besides.
    if (/^0+$/.test(given.after)) return undefined;
    // A new branch comes with its last ten commits, whether or not they are new.
    if (/^0+$/.test(given.before)) return fromPush({ ...given, commits: [], total_commits: 0 });
    return fromPush({ ...given, commits: given.commits.toReversed() });
  }),
  delete: event.extend({ ref: z.string(), ref_type: z.enum(["branch", "tag"]) }).transform((given): Activity => {
    const deletion = { ...from(given), name: given.ref.replace(/^refs\/(heads|tags)\//, ""), url: "" };
    if (given.ref_type === "tag") return { ...deletion, kind: "tags", action: "tagDeleted" };
    return { ...deletion, kind: "pushes", action: "branchDeleted", branch: deletion.name };
  }),
  pull_request_approved: review,
  pull_request_rejected: review,
  pull_request_comment: review,
  action_run_failure: actionRun,
  action_run_recover: actionRun,
  action_run_success: actionRun,
};
