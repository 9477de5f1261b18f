import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { excerpt, time } from "../../repository/forge/activity.ts";
import { newsOf, passes } from "../../repository/forge/filters.ts";
import { GUEST } from "../../src/testing/index.ts";
import {
  at,
  comment,
  commit,
  forgejo,
  github,
  gitlab,
  gitlabItem,
  issue,
  merged,
  pull,
  repository,
  sha,
  workflowRun,
  ZERO,
} from "./forge-samples.ts";
import { startShipped, testReadme } from "./readme.ts";

const deliver = (bot, call, room = bot.room) => bot.webhook("Forge", "event", { id: `${room} main`, ...call });
const threadOf = ({ content }) => content["m.relates_to"]?.event_id;
const problemsOf = (bot) => bot.logs.filter(({ level }) => level === "warn" || level === "error");

/** A bot with a hook, and a function that gives what a delivery posts or edits, without the links' addresses. */
async function start() {
  const bot = await startShipped("forge");
  await bot.send(".forge add");
  async function posts(call) {
    const { status, text, messages } = await deliver(bot, call);
    expect(status, text).toBe(200);
    return messages.map((message) => message.replace(/ \(https:\S+\)/g, ""));
  }
  return { bot, posts };
}

const happens = (action, pull_request, login) => (bot) =>
  bot.webhook("Forge", "event", github("pull_request", { action, pull_request }, login));

testReadme("forge", {
  happenings: {
    "ann opens a pull request": happens("opened", pull(7)),
    "bob merges it": happens("closed", merged(7), "bob"),
  },
});

describe("rules", () => {
  test("a pattern is literal but for its stars, and its minus gives the opposite", () => {
    const part = fc.string({ unit: fc.constantFrom(..."ab./[(+\\é") });
    const property = fc.property(part, part, part, (start, middle, end) => {
      const name = `x${start}${middle}${end}`;
      expect(passes([`X${start}*${end}`], ["other", name])).toBe(true);
      expect(passes(["*", `-x${start}*${end}`], ["other", name])).toBe(false);
      expect(passes([`x${start}`], [`x${middle}`])).toBe(start === middle);
    });
    fc.assert(property, { seed: 1 });
  });

  test("a CI run is news at most once in a row, and a recovery only follows a failure", () => {
    const runs = fc.array(fc.record({ id: fc.nat(6), hasPassed: fc.boolean() }));
    const property = fc.property(runs, (runs) => {
      let [last, lastNews] = [];
      for (const run of runs) {
        const news = newsOf(run, last);
        if (news && run.hasPassed) expect(news).toBe(lastNews === "failed" ? "recovered" : "passed");
        if (news) [last, lastNews] = [run, news];
        expect(newsOf(run, last)).toBeUndefined();
      }
    });
    fc.assert(property, { seed: 1 });
  });

  test("an excerpt is short, whole characters, and has none of a template's comments", () => {
    const text = fc.string({ unit: fc.constantFrom("a".repeat(99), "😀", "\r\n", "<!-- hint -->"), maxLength: 60 });
    const property = fc.property(text, (source) => {
      const shown = excerpt(source);
      return shown.length <= 401 && shown.split("\n").length <= 5 && shown.isWellFormed() && !shown.includes("hint");
    });
    fc.assert(property, { seed: 1 });
  });

  test.each(["2031-03-05T09:00:00Z", "2031-03-05 09:00:00 UTC", "2031-03-05 10:00:00 +0100"])("%s is read", (text) =>
    expect(time.parse(text)).toBe(Date.parse(at(0))),
  );
});

test("GitHub: a pull request has one message that stays true, and a thread for the rest", async () => {
  const { bot, posts } = await start();
  const change = (action, pull_request, login) => posts(github("pull_request", { action, pull_request }, login));
  expect(await posts(github("ping", { zen: "Hello" }))).toEqual(["🔗 GitHub is connected."]);
  const body = "<!-- Describe it -->\r\n<img src=x> **for** @room";
  const draft = pull(7, { body, draft: true, labels: [{ name: "ui" }] });
  expect(await change("labeled", draft)).toEqual([]);
  expect(await change("opened", draft)).toEqual([
    "⚪ acme/shop: #7 Add a basket\nMerge request by ann into main · draft · ui\n<img src=x> **for** @room",
  ]);
  const card = bot.last;
  expect(card.html).not.toContain("<img");
  expect(card.content["m.mentions"]).toEqual({});
  await bot.restart();

  const ready = pull(7, { updated_at: at(1) });
  const review = (state, body) =>
    github("pull_request_review", { action: "submitted", pull_request: ready, review: { state, body } }, "bob");
  const asIssue = issue(7, { html_url: ready.html_url, pull_request: { merged_at: null }, updated_at: at(2) });
  const remark = github("issue_comment", { action: "created", issue: asIssue, comment: comment("Nice") }, "bob");
  const onBranch = { event: "pull_request", head_branch: "basket", pull_requests: [{ number: 7 }] };
  await change("ready_for_review", ready);
  expect(await posts(remark)).toHaveLength(1);
  expect(await deliver(bot, remark)).toMatchObject({ text: "Delivered before", messages: [] });
  await posts(review("commented", null));
  await posts(review("changes_requested", "Rename it"));
  await posts(workflowRun(1, "failure", onBranch));
  await change("synchronize", ready);
  await posts(workflowRun(2, "success", onBranch));
  await posts(review("approved", null));
  await change("closed", merged(7), "bob");
  await change("edited", pull(7, { title: "Overtaken", updated_at: at(3) }));
  const thread = bot.messages.filter((message) => threadOf(message) === card.id);
  expect(thread.map(({ text }) => text.replace(/ \(https:\S+\)/g, ""))).toEqual([
    "👀 acme/shop: ann marked #7 as ready",
    "💬 acme/shop: bob commented on #7\nNice",
    "✋ acme/shop: bob asked for changes to #7\nRename it",
    "❌ acme/shop: Tests failed on #7",
    "📦 acme/shop: ann pushed to #7",
    "✅ acme/shop: Tests passes again on #7",
    "👍 acme/shop: bob approved #7",
    "🟣 acme/shop: bob merged #7",
  ]);
  expect(bot.current(card).text).toMatch(
    /^🟣 acme\/shop: #7 Add a basket .*\nMerge request by ann into main · merged$/,
  );

  const early = github("issue_comment", { action: "created", issue: issue(2), comment: comment("Still so") });
  expect(await posts(early)).toEqual([expect.stringContaining("Issue by ann"), expect.stringContaining("Still so")]);
  expect(threadOf(bot.last)).toBe(bot.messages.at(-2).id);

  const push = { ref: "refs/heads/main", before: sha(0).replace(/.$/, "a"), after: sha(7), compare: "javascript:x" };
  const { headers, json } = github("push", { ...push, commits: [1, 2, 3, 4, 5, 6, 7].map(commit) });
  const form = { ...headers, "content-type": "application/x-www-form-urlencoded" };
  const [pushed] = await posts({ headers: form, body: `${new URLSearchParams({ payload: JSON.stringify(json) })}` });
  expect(pushed).toMatch(/^📦 acme\/shop: ann pushed 7 commits to main\n2 earlier.*\n3333333 Change 3\n.*Change 7$/s);
  expect(await posts(github("push", { ...push, forced: true }))).toEqual(["📦 acme/shop: ann force-pushed to main"]);
  const release = { tag_name: "v1", name: null, body: "Baskets", html_url: "https://git.example/v1" };
  expect(await posts(github("release", { action: "created", release }))).toEqual([]);
  expect(await posts(github("release", { action: "published", release }))).toEqual([
    "🚀 acme/shop: v1 is released\nBaskets",
  ]);
  expect(await posts(workflowRun(3, "success"))).toEqual([]);
  expect(await posts(workflowRun(4, "cancelled"))).toEqual([]);
  expect(await posts(workflowRun(5, "timed_out"))).toEqual(["❌ acme/shop: Tests failed on main"]);
  expect(await posts(workflowRun(6, "success", { head_repository: { full_name: "eve/shop" } }))).toEqual([]);
  const branches = [{ name: "main", commit: { sha: sha(1) } }];
  const status = { id: 1, sha: sha(1), state: "error", context: "jenkins", target_url: null, branches };
  expect(await posts(github("status", status))).toEqual(["❌ acme/shop: jenkins failed on main"]);

  expect(await posts(github("star", { action: "created" }))).toEqual([]);
  expect(await deliver(bot, { json })).toMatchObject({ status: 400, text: expect.stringContaining("header") });
  expect(await deliver(bot, github("issues", {}))).toMatchObject({
    status: 400,
    text: expect.stringMatching(/at issue/),
  });
  expect(problemsOf(bot)).toEqual([]);
});

test("GitLab's and Forgejo's own ways are understood", async () => {
  const { bot, posts } = await start();
  const request = (action, more, changes) =>
    gitlab("Merge Request", { object_attributes: gitlabItem({ target_branch: "main", action, ...more }), changes });
  const note = (more) =>
    gitlab("Note", {
      issue: gitlabItem(),
      object_attributes: { note: "Me too", url: "https://lab.example/n", ...more },
    });
  await posts(gitlab("Issue", { object_attributes: gitlabItem({ action: "open" }), labels: [{ title: "slow" }] }));
  const issueCard = bot.last;
  expect(issueCard.text).toContain("Issue by cy · open · slow");
  expect(await posts(request("open"))).toEqual([expect.stringMatching(/^🟢 acme\/lab: !4 Speed up search\n/)]);
  const requestCard = bot.last;
  await posts(note({ action: "create" }));
  expect(threadOf(bot.last)).toBe(issueCard.id);
  for (const hidden of [{ action: "update" }, { system: true }, { internal: true }])
    expect(await posts(note(hidden))).toEqual([]);
  const secret = { object_attributes: gitlabItem({ iid: 5, action: "open", confidential: true }) };
  for (const event of ["Issue", "Confidential Issue"]) expect(await posts(gitlab(event, secret))).toEqual([]);
  expect(await posts(request("update", { oldrev: sha(1) }))).toEqual(["📦 acme/lab: cy pushed to !4"]);
  expect(await posts(request("update", {}, { draft: { current: false } }))).toEqual([expect.stringMatching(/^👀/)]);
  expect(await posts(request("approval"))).toEqual(["👍 acme/lab: cy approved !4"]);
  const pipeline = (status) =>
    gitlab("Pipeline", {
      object_attributes: { id: 31, ref: "search", status },
      merge_request: { iid: 4 },
      builds: ["lint", "unit"].map((name) => ({ name, status: "failed", allow_failure: name === "lint" })),
    });
  expect(await posts(pipeline("running"))).toEqual([]);
  expect(await posts(pipeline("failed"))).toEqual(["❌ acme/lab: Pipeline failed on !4\nunit"]);
  expect(threadOf(bot.last)).toBe(requestCard.id);
  expect(await posts(pipeline("failed"))).toEqual([]);
  await posts(request("merge", { state: "merged" }));
  expect(bot.current(requestCard).text).toContain("by cy into main · merged");
  const tag = () => gitlab("Tag Push", { ref: "refs/tags/v2", before: ZERO, after: sha(1), user_username: "cy" });
  const tagged = tag();
  expect(await posts(tagged)).toEqual(["🏷️ acme/lab: cy tagged v2"]);
  await bot.advance("2d");
  expect(await posts(tagged)).toEqual([]);
  expect(await posts(tag())).toHaveLength(1);
  const release = { action: "create", tag: "v2", name: "Two", description: null, url: "https://lab.example/v2" };
  expect(await posts(gitlab("Release", release))).toEqual(["🚀 acme/lab: Two is released"]);

  const push = { ref: "refs/heads/main", before: sha(1), after: sha(3), commits: [3, 2].map(commit), total_commits: 2 };
  expect(await posts(forgejo("push", push))).toEqual([expect.stringMatching(/2 commits.*Change 2\n.*Change 3$/s)]);
  expect(await posts(forgejo("push", push))).toEqual([]);
  expect(await posts(forgejo("push", { ...push, before: ZERO }))).toEqual([
    "🌱 acme/shop: ann created the branch main",
  ]);
  expect(await posts(forgejo("push", { ...push, ref: "refs/tags/v1", after: ZERO }))).toEqual([]);
  expect(await posts(forgejo("delete", { ref: "v1", ref_type: "tag" }))).toEqual([
    "🗑️ acme/shop: ann deleted the tag v1",
  ]);
  const review = { type: "pull_request_review_rejected", content: "No" };
  const rejection = forgejo("pull_request_rejected", { action: "reviewed", pull_request: pull(9), review });
  expect((await posts(rejection))[1]).toBe("✋ acme/shop: ann asked for changes to #9\nNo");
  const run = (action, id, status) => ({
    headers: forgejo(`action_run_${action}`).headers,
    json: { action, run: { id, status, workflow_id: "ci.yml", prettyref: "#9", html_url: "", repository } },
  });
  expect(await posts(run("failure", 1, "failure"))).toEqual(["❌ acme/shop: ci.yml failed on #9"]);
  expect(await posts(run("recover", 2, "success"))).toEqual(["✅ acme/shop: ci.yml passes again on #9"]);
  expect(await posts(run("success", 2, "success"))).toEqual([]);
  expect(problemsOf(bot)).toEqual([]);
});

test("a room's admins choose what it is told of", async () => {
  const { bot, posts } = await start();
  const push = (branch, login) =>
    github("push", { ref: `refs/heads/${branch}`, before: sha(1), after: sha(2), commits: [commit(2)] }, login);
  const change = (action, item, login) => posts(github("issues", { action, issue: item }, login));
  const remark = (item, text = "Hm") =>
    posts(github("issue_comment", { action: "created", issue: item, comment: comment(text) }));
  await bot.send(".forge filter branches nothing", { as: GUEST });
  expect((await bot.send(".forge list"))[0]).toMatch(/^main: http.*\/hooks\/forge\/event\..*\nbranches: all\n/s);
  expect(await bot.send(".forge filter branches main, release/*")).toEqual(["branches: main, release/*"]);
  expect(await deliver(bot, push("wip"))).toMatchObject({ text: "Filtered out", messages: [] });
  expect(await posts(push("release/1.2"))).toEqual([expect.stringContaining("1 commit to release/1.2")]);
  expect(
    await posts(github("pull_request", { action: "opened", pull_request: pull(8, { base: { ref: "wip" } }) })),
  ).toEqual([]);
  expect(await remark(issue(8, { pull_request: {} }))).toEqual([]);

  await bot.send('.forge filter labels bug "good first issue" -wontfix');
  const labelled = (number, ...names) => issue(number, { labels: names.map((name) => ({ name })) });
  expect(await change("opened", issue(1))).toEqual([]);
  expect(await remark(issue(1))).toEqual([]);
  expect(await change("labeled", labelled(1, "bug", "wontfix"))).toEqual([]);
  expect(await change("unlabeled", labelled(1, "bug"))).toEqual([expect.stringContaining("open · bug")]);
  const card = bot.last;
  expect(await change("labeled", labelled(20, "Good first issue"))).toHaveLength(1);
  expect(await bot.send(".forge filter labels")).toEqual(["labels: all"]);

  await bot.send(".forge set bots off");
  expect(await posts(push("main", "renovate[bot]"))).toEqual([]);
  await change("closed", issue(1, { state: "closed" }), "stale[bot]");
  expect(bot.current(card).text).toMatch(/^🔴/);
  expect(bot.messages.filter((message) => threadOf(message) === card.id)).toEqual([]);
  await bot.send(".forge filter users -eve");
  expect(await posts(push("main", "eve"))).toEqual([]);
  await bot.send(".forge set passes on");
  expect(await posts(workflowRun(1, "success"))).toEqual(["✅ acme/shop: Tests passed on main"]);
  await bot.send(".forge set threads off");
  expect(await remark(issue(3))).toEqual(["💬 acme/shop: ann commented on #3 Add a basket\nHm"]);

  await bot.send(".forge events merges comments pushes");
  expect(await remark(issue(3), "Again")).toEqual([]);
  await bot.send(".forge events");
  expect(await bot.press("📦", { as: GUEST })).toEqual([]);
  expect((await bot.press("📦"))[0]).toMatch(/^events: merges, comments\n/);
  expect(await posts(push("main"))).toEqual([]);
  await bot.press("📦");
  await bot.send(".forge filter repositories other/*");
  expect(await posts(push("main", "bob"))).toEqual([]);

  const room = await bot.createRoom();
  expect((await bot.send(".forge remove", { room }))[0]).toContain("no hook named main");
  await bot.send(".forge add", { room });
  expect((await deliver(bot, push("wip"), room)).messages).toHaveLength(1);
  expect((await bot.send(".forge add"))[0]).toContain("has a hook named main");
  expect((await bot.send(".forge secret")).join()).toContain("kmw_");
  await bot.send(".forge remove");
  await expect(deliver(bot, push("main"))).rejects.toThrow("has made no webhook");
  expect(problemsOf(bot)).toEqual([]);
});
