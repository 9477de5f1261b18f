// Deliveries in the shapes that each forge's documentation or source gives, cut down to the fields that matter.
import { randomUUID } from "node:crypto";

export const ZERO = "0".repeat(40);
export const sha = (digit) => String(digit).repeat(40);
export const at = (minute) => new Date(Date.UTC(2031, 2, 5, 9, minute)).toISOString();
export const commit = (digit) => ({ id: sha(digit), message: `Change ${digit}\n\nThe reason.` });

const URL = "https://git.example/acme/shop";
export const repository = { full_name: "acme/shop", html_url: URL };

export const github = (event, body, login = "ann") => ({
  headers: { "x-github-event": event, "x-github-delivery": randomUUID() },
  json: { repository, sender: { login }, ...body },
});

export function forgejo(event, body, login) {
  const { headers, json } = github(event, body, login);
  return { headers: { ...headers, "x-forgejo-event": event, "x-gitea-event": event }, json };
}

export const issue = (number, more = {}) => ({
  number,
  title: "Add a basket",
  html_url: `${URL}/issues/${number}`,
  body: null,
  user: { login: "ann" },
  state: "open",
  labels: [],
  updated_at: at(0),
  ...more,
});

export const pull = (number, more = {}) =>
  issue(number, { html_url: `${URL}/pull/${number}`, base: { ref: "main" }, draft: false, merged_at: null, ...more });

export const merged = (number) => pull(number, { state: "closed", merged_at: at(30), updated_at: at(30) });

export const comment = (body) => ({ body, html_url: `${URL}/issues/1#issuecomment-${body.length}` });

export const workflowRun = (id, conclusion, more = {}) =>
  github("workflow_run", {
    action: "completed",
    workflow_run: {
      id,
      name: "Tests",
      conclusion,
      event: "push",
      head_branch: "main",
      head_repository: repository,
      html_url: `${URL}/actions/runs/${id}`,
      pull_requests: [],
      ...more,
    },
  });

export const gitlab = (event, body) => ({
  headers: { "x-gitlab-event": `${event} Hook`, "idempotency-key": randomUUID() },
  json: {
    project: { path_with_namespace: "acme/lab", web_url: "https://lab.example/acme/lab" },
    user: { name: "Cy Young", username: "cy" },
    ...body,
  },
});

export const gitlabItem = (more = {}) => ({
  iid: 4,
  title: "Speed up search",
  description: "",
  state: "opened",
  url: "https://lab.example/acme/lab/-/issues/4",
  updated_at: "2031-03-05 09:00:00 UTC",
  ...more,
});
