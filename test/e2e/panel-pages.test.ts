import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { launchBrowser, openPage } from "./support/browser.ts";
import { BotProcess, Chat, User } from "./support/index.ts";

const MARKUP = "<img src=x> is on fire";
const NOTES = `import { loader } from "keymoji";
export const Meta = { name: "Notes", description: "For a test", version: "1.0.0", tags: [] };
export class NotesModule extends loader.Module {
  strings = {};
  @loader.command({ help: "Log a warning" })
  note(_mx, event) { this.log.warn(event.args); return "Noted."; }
}`;

test("an owner runs the bot from the panel's pages", async () => {
  const [account, owner] = await Promise.all([User.register("bot"), User.register("owner")]);
  const modules = { "notes.js": NOTES };
  for (const name of ["helpdesk.ts", "survey.ts", "counter.ts"])
    modules[name] = await readFile(join(packageRoot, "community", name));
  const bot = await BotProcess.start({ account, owners: [owner], modules });
  onTestFinished(() => bot.close());
  const chat = await Chat.open(owner, bot);
  await owner.request("PUT", `/rooms/${encodeURIComponent(chat.roomId)}/state/m.room.name`, { name: "Front desk" });
  const { event_id: card } = await chat.ask(`.ticket new ${MARKUP}`);
  await chat.ask(".counter");

  const [address] = /http:\S+#token=[\w-]+/.exec(bot.output);
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const permissions = ["clipboard-read", "clipboard-write"];
  const page = await openPage(browser, address, { permissions, refusals: [404] });
  const dialog = page.getByRole("dialog");
  const button = (name, scope = page) => scope.getByRole("button", { name, exact: true });
  const row = (text) => page.getByRole("row").filter({ hasText: text });
  const visit = (name) => page.getByRole("navigation").getByRole("link", { name, exact: true }).click();
  const sees = (text, scope = page) => scope.getByText(text).first().waitFor();
  async function answer(opener, fields, verb) {
    await opener.click();
    for (const [label, value] of Object.entries(fields)) await dialog.getByLabel(label).first().fill(value);
    await button(verb, dialog).click();
  }

  // Status
  await page.getByRole("img", { name: /Command latency.*last hour: 2\./ }).waitFor();
  await sees("running", row("Helpdesk"));

  // Gallery: what is tried in the playground is not installed.
  await visit("Gallery");
  await page.getByLabel("Find a module").fill("rolls");
  await sees(".roll (3d6+2)*4", page.getByRole("region", { name: "A chat with Dice" }));
  await button("Try Dice in the playground").click();
  await sees("Roll dice", page.getByRole("region", { name: "Chat", exact: true }));
  expect((await chat.ask(".modules")).content.body).not.toContain("Dice");
  await visit("Gallery");
  await button("Review Dice").click();
  await button("✅ Install", dialog).click();
  await page.getByRole("heading", { name: "Dice", level: 1 }).waitFor();
  expect((await chat.ask(".roll 2d1")).content.body).toContain("= 2");

  // Access: a refusal keeps what was typed.
  await visit("Access");
  await answer(button("Give a role"), { Users: "@kim:example.org", Role: "agents" }, "Give a role");
  await answer(button("Add a rule"), { Who: "agents", What: "notse", "For how long": "2h" }, "Add");
  await sees("did you mean note", dialog);
  await dialog.getByLabel("What").fill("note");
  await button("Add", dialog).click();
  await sees(/^in (1 h 59|2 h 0) min$/, row("command note"));
  await page.getByLabel("User", { exact: true }).fill("@kim:example.org");
  await page.getByLabel("In the room").selectOption({ label: "Front desk" });
  await page.getByLabel("Command, module or tag").fill("note");
  await button("Explain").click();
  await sees("allows agents the command note in every room");
  await answer(button("Remove"), {}, "Remove");
  await sees("may not run");
  await page.getByLabel("Prefix").fill("!");
  await button("Save").click();
  await sees("Saved.");

  // Rooms
  const stranger = await User.register("stranger");
  const invited = await stranger.createRoom({ invite: [account] });
  await visit("Rooms");
  await row(invited).waitFor();
  await answer(button("Accept", row(invited)), {}, "Accept");
  await answer(button("Leave", row(invited)), {}, "Leave");
  await expect.poll(() => row(invited).count()).toBe(0);
  await sees("No", row("Front desk"));

  // Conversations
  await chat.ask("!survey");
  await chat.ask("4");
  await visit("Conversations");
  await sees("rating", row("Survey"));
  await answer(button("End"), {}, "End");
  await sees("No dialog is open.");
  await page.getByLabel("Module").selectOption("Counter");
  await answer(button("Close", row("Counter")), {}, "Close");
  await sees("No keyboard is open.");

  // Workflows
  await visit("Workflows");
  await button("open 1").click();
  await row("Front desk").waitFor();
  await row("Front desk").getByRole("link").click();
  await sees(MARKUP);
  await button("🙋 Take").click();
  expect((await chat.edited(card, card)).body).toContain("Ticket #1: assigned");
  await button("✅ Resolve").click();
  await sees("You cannot close your own work");
  expect(await button("🔒 Close").isDisabled()).toBe(true);
  expect(await page.locator(".diagram .current").textContent()).toBe("resolved");
  await answer(button("Bypass"), { Reason: "Nobody else is in" }, "Bypass");
  await sees("Nobody else is in", row("resolved → closed"));

  // Logs
  await visit("Logs");
  const log = page.getByRole("log");
  await sees("ready", log);
  await chat.ask(`!note ${MARKUP}`);
  await sees(MARKUP, log);
  await page.getByLabel("Level").selectOption("warn");
  await page.getByLabel("Module").selectOption("Notes");
  await button("Pause").click();
  await sees(MARKUP, log);
  await chat.ask("!note later");
  expect(await log.locator("samp").allTextContents()).toEqual([MARKUP]);
  await button("Resume").click();
  await sees("later", log);
  expect(await log.locator("samp").allTextContents()).toEqual([MARKUP, "later"]);

  // API keys
  const statusWith = async (token) =>
    (
      await fetch(new URL("/api/v1/modules", address), {
        headers: { authorization: `Bearer ${token}`, "user-agent": "a-script" },
      })
    ).status;
  async function takeToken() {
    await button("Copy", dialog).click();
    await button("Copied", dialog).waitFor();
    await button("Done", dialog).click();
    return page.evaluate(() => navigator.clipboard.readText());
  }
  await visit("API keys");
  await visit("Rate plans");
  await answer(button("Add a plan"), { Name: "slow", Requests: "30" }, "Add");
  await sees("30 per minute", row("slow"));
  await visit("Keys");
  await answer(button("Create a key"), { Name: "Monitoring" }, "Create");
  const first = await takeToken();
  expect(await statusWith(first)).toBe(200);
  await button("Limit").click();
  await dialog.getByLabel("Rate plan").selectOption("slow");
  await dialog.getByLabel("a limit of its own").check();
  await dialog.getByLabel("Requests").fill("7");
  await button("Save", dialog).click();
  await sees("7 per minute");
  await sees("a-script");
  expect(await page.content()).not.toContain(first);
  await answer(button("Rotate"), {}, "Rotate");
  const second = await takeToken();
  expect([await statusWith(first), await statusWith(second)]).toEqual([401, 200]);
  await visit("Users");
  await button("Limit", row(owner.userId)).click();
  await dialog.getByLabel("Rate plan").selectOption("slow");
  await button("Save", dialog).click();
  await sees("30 per minute", row(owner.userId));
  await answer(button("Ban", row(owner.userId)), {}, "Ban");
  await sees(/^banned$/, row(owner.userId));
  expect(await statusWith(second)).toBe(403);
  await button("Add a user").click();
  await dialog.getByLabel("Matrix user").fill("@later:example.org");
  await dialog.getByLabel("a limit of their own").check();
  await dialog.getByLabel("Requests").fill("9");
  await button("Add", dialog).click();
  await sees("9 per minute", row("@later:example.org"));
  await answer(button("Lift the ban"), {}, "Lift the ban");
  await button("Ban", row(owner.userId)).waitFor();
  expect(await statusWith(second)).toBe(200);
  await visit("Keys");
  await button("Rotate").waitFor();
  await answer(button("Ban"), {}, "Ban");
  await sees(/^banned$/);
  expect(await statusWith(second)).toBe(403);
  await answer(button("Revoke"), {}, "Revoke");
  await sees(/^revoked$/);
  await visit("Audit log");
  await sees("in the panel", row("keys.revoke"));
});
