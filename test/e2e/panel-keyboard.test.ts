import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { packageRoot } from "../../src/base/paths.ts";
import { oauthServer } from "../matrix/auth/oauth-server.ts";
import { event, json } from "../matrix/client/fake-server.ts";
import { moduleSource } from "../support/bot.ts";
import { startSupervisor } from "../support/supervisor.ts";
import { launchBrowser, openPage } from "./support/browser.ts";

const MOST_STOPS = 60;
const ROOMS = { "!hall:test": "Hall", "!ops1:test": "Ops", "!ops2:test": "Ops" };

let browser: Browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

/** The panel, for someone who has no pointer. */
async function openPanel({ url, linkToken }) {
  const page = await openPage(browser, `${url}/#token=${linkToken()}`);
  const { keyboard } = page;
  const isFocused = (target) => target.evaluate((element) => element === document.activeElement);
  async function tabTo(target) {
    for (let stops = 0; !(await isFocused(target)); stops++) {
      expect(stops, `tab stops on the way to ${target}`).toBeLessThan(MOST_STOPS);
      await keyboard.press("Tab");
    }
  }
  return {
    page,
    keyboard,
    tabTo,
    button: (name) => page.getByRole("button", { name, exact: true }),
    link: (name) => page.getByRole("link", { name, exact: true }),
    sees: (text) => page.getByText(text).first().waitFor(),
    hasFocus: (target) => expect.poll(() => isFocused(target), { message: `${target}` }).toBe(true),
    /** Both keys within one frame: a browser tells a page of a closed dialog only with the next. */
    async escapeAndEnter() {
      await Promise.all([keyboard.press("Escape"), keyboard.press("Enter")]);
      await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
    },
    async press(target) {
      await expect.poll(() => target.isEnabled(), { message: `${target}` }).toBe(true);
      await tabTo(target);
      await keyboard.press("Enter");
    },
  };
}

test("the focus follows an owner who has only a keyboard, and a webhook gets only the room that they confirm", async () => {
  const named = (name) => ({
    state: { events: [event("$n", { type: "m.room.name", state_key: "", content: { name } })] },
  });
  const joined = Object.fromEntries(Object.entries(ROOMS).map(([id, name]) => [id, named(name)]));
  const supervisor = await startSupervisor({
    bot: true,
    files: { "alerts.ts": readFileSync(join(packageRoot, "community", "alerts.ts")) },
    sync: [json({ next_batch: "1", rooms: { join: joined } })],
  });
  await expect.poll(() => supervisor.supervisor.phase, { timeout: 60_000 }).toBe("running");
  const { page, keyboard, button, link, sees, hasFocus, press, escapeAndEnter } = await openPanel(supervisor);
  const main = page.getByRole("main");
  const audited = async (name) =>
    (await supervisor.perform("audit.list")).items.filter((item) => item.operation === name);

  await sees("Use by module");
  await keyboard.press("Tab");
  await hasFocus(button("Skip to the page"));
  await press(link("Modules"));
  await hasFocus(main);
  await press(button("Disable Alerts"));
  await hasFocus(button("Enable Alerts"));
  await sees("Alerts is disabled");
  await press(button("Enable Alerts"));
  await sees("Alerts is enabled");
  await press(link("Alerts"));
  await button("Reload Alerts").waitFor();
  await hasFocus(main);
  expect(await button("Roll back Alerts").count()).toBe(0);

  await press(button("Choose a room"));
  await hasFocus(page.getByRole("dialog").getByLabel("Room"));
  await escapeAndEnter();
  await hasFocus(page.getByRole("dialog").getByLabel("Room"));
  for (const _ of Object.keys(ROOMS)) await keyboard.press("ArrowDown");
  await press(page.getByRole("dialog").getByRole("button", { name: "Save" }));
  await sees("Posts to Ops (!ops2:test)");
  await hasFocus(button("Choose a room"));
  expect((await audited("webhooks.setRoom")).map(({ details }) => details.roomId)).toEqual(["!ops2:test"]);

  // Until the page has read that there is a secret now, a second press must not replace it unasked.
  const asked = deferred();
  await page.route("**/api/v1/webhooks?*", (route) => asked.promise.then(() => route.continue()));
  await press(button("New secret"));
  await hasFocus(button("Copy"));
  await escapeAndEnter();
  await hasFocus(button("New secret"));
  asked.resolve();
  await press(button("New secret"));
  await press(button("Replace the secret"));
  await hasFocus(button("Copy"));
  await press(button("Done"));
  await hasFocus(button("New secret"));
  expect(await audited("webhooks.newSecret")).toHaveLength(2);

  await press(link("API keys"));
  await press(button("Create a key"));
  await hasFocus(page.getByLabel("Name"));
  // The answer is held back, so that the second Enter meets a form that is busy.
  const typed = deferred();
  await page.route("**/api/v1/keys", (route) => typed.promise.then(() => route.continue()));
  await keyboard.type("Monitoring\n\n");
  typed.resolve();
  await hasFocus(button("Copy"));
  await press(button("Done"));
  await hasFocus(button("Create a key"));
  expect(await supervisor.perform("keys.list")).toHaveLength(1);
});

test("an owner gives a room its own value of a setting, and hands that to the room's admins", async () => {
  const name = event("$n", { type: "m.room.name", state_key: "", content: { name: "Hall" } });
  const body = `config = loader.config({
    desk: { schema: z.string(), description: "d", default: "A" },
    server: { schema: z.string(), description: "d" },
  });`;
  const supervisor = await startSupervisor({
    bot: true,
    files: { "shop.ts": moduleSource("Shop", body, { meta: { permissions: ["net:setting:server"] } }) },
    sync: [json({ next_batch: "1", rooms: { join: { "!hall:test": { state: { events: [name] } } } } })],
  });
  await expect.poll(() => supervisor.supervisor.phase, { timeout: 60_000 }).toBe("running");
  const { page, keyboard, button, link, sees, press, tabTo } = await openPanel(supervisor);
  const inHall = { module: "Shop", roomId: "!hall:test" };
  await press(link("Modules"));
  await press(link("Shop"));
  await sees("may reach the host that you save");
  await page.getByLabel("Values for").selectOption({ label: "Hall" });
  await sees("bot-wide");
  expect(await page.getByRole("form", { name: /^Setting / }).count()).toBe(1);
  await page.getByRole("textbox", { name: "desk" }).fill("B");
  await press(button("Save"));
  await page.getByText("this room's", { exact: true }).waitFor();
  expect(await supervisor.perform("config.list", inHall)).toMatchObject([{ value: "B", isOwn: true }]);
  await tabTo(page.getByLabel("Let this room's admins"));
  await keyboard.press("Space");
  await expect.poll(() => supervisor.perform("config.delegation", inHall)).toEqual({ allowed: true });
  await page.getByLabel("Values for").selectOption({ label: "The whole bot" });
  await sees("1 room has its own");
  expect(await supervisor.perform("config.delegation", { module: "Shop" })).toEqual({ allowed: false });
  await press(link("Access"));
  await sees("Let this room's admins");
});

test("a newcomer signs in by keyboard at a homeserver that has only OAuth", async () => {
  const polls = Array(1000).fill("authorization_pending");
  const { url } = await oauthServer(polls, 0.1);
  const { page, keyboard, button, link, sees, hasFocus, press, tabTo } = await openPanel(await startSupervisor());
  await press(link("Account"));
  await tabTo(page.getByLabel("Account or server"));
  await keyboard.type(`${url}\n`);
  await hasFocus(page.getByRole("radio", { name: "Code" }));
  await press(button("Get a code"));
  await sees("WDJB-MJHT");
  expect(await link("Open the sign-in page").getAttribute("href")).toBe(`${url}/link`);
  polls.length = 0;
  await sees("The bot is running");
});
