import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { startRepository } from "../manage/repositories/support.ts";
import { moduleSource } from "../support/bot.ts";
import { makeZip } from "../support/zip.ts";
import { launchBrowser, openPage } from "./support/browser.ts";
import { BotProcess, Chat, User } from "./support/index.ts";

const HOSTILE = '<img src="/nothing" onerror="console.error(1)"><script>console.error(2)</script>';

const greeter = (version) =>
  moduleSource(
    "Greeter",
    `config = loader.config({
      word: { schema: z.string().min(2, "Too short to greet with"), default: "Hello", description: "How to greet" },
      times: { schema: z.int().min(1).max(3), default: 1, description: "How often" },
      loud: { schema: z.boolean(), default: false, description: "Greet in capitals" },
      mark: { schema: z.enum([".", "!"]), default: ".", description: "What a greeting ends with" },
      names: { schema: z.array(z.string()), default: [], description: "Whom to greet" },
      extra: { schema: z.object({ tail: z.string() }), default: { tail: "" }, description: "What follows" },
      token: { schema: z.string().optional(), secret: true, description: "For the greeting service" },
      edition: { schema: z.string(), default: "first", readonly: true, description: "Which one this is" },
    });

    @loader.command({ help: "Say hello" })
    async greet() {
      const get = (key) => this.config.get(key);
      await this.db.increment("greetings");
      if (!get("token")) this.log.warn("There is no token");
      const text = (get("word") + " ").repeat(get("times")) + get("names").join("+") + get("mark") + get("extra").tail;
      return get("loud") ? text.toUpperCase() : text;
    }`,
    { meta: { version, description: "Greets people", permissions: ["net:example.org"] } },
  );

let browser: Browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

/** Starts the program with no account, and opens the link that it prints. */
async function openPanel(options) {
  const account = await User.register("bot");
  const bot = await BotProcess.prepare({ account, config: { matrix: {} } });
  onTestFinished(() => bot.close());
  bot.spawn();
  const printed = () => /http:\S+#token=[\w-]+/.exec(bot.output)?.[0];
  await expect.poll(printed, { timeout: 60_000 }).toBeDefined();
  const page = await openPage(browser, printed(), options);
  const button = (name, within = page) => within.getByRole("button", { name, exact: true });
  return { account, page, button };
}

async function dropFile(page, name, content) {
  const dataTransfer = await page.evaluateHandle(
    (file) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array(file.bytes)], file.name));
      return transfer;
    },
    { name, bytes: [...Buffer.from(content)] },
  );
  await page.dispatchEvent("main", "dragenter", { dataTransfer });
  await page.locator(".drop-veil").waitFor();
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

test("a newcomer plays in the playground, where hostile text stays text", async () => {
  const { page, button } = await openPanel();
  const chat = page.getByRole("log");
  const box = page.getByLabel("Message", { exact: true });
  const seen = (text) => chat.getByText(text).last().waitFor();
  async function say(text) {
    await box.fill(text);
    await box.press("Enter");
  }

  await chat.getByRole("button", { name: ".counter" }).click();
  await button("➕").click();
  await seen("Coffees: 1");
  await page.getByLabel("Guest", { exact: true }).check();
  await button("➕").click();
  await seen("Coffees: 2");
  const chips = () => chat.locator(".chips").last().getByRole("button").allTextContents();
  await button("➖").press("Enter");
  await expect.poll(chips).toEqual(["➖1", "➕1"]);
  await page.keyboard.press("Enter");
  await seen("Coffees: 0");

  await box.fill(".sur");
  await box.press("Tab");
  expect(await box.inputValue()).toBe(".survey ");
  await box.press("Enter");
  await seen("How was your week?");
  await say("4");
  await page.getByRole("complementary").getByText('"rating": 4').waitFor();

  await button("Reset").click();
  await seen("Reactions are the buttons");
  await page.getByRole("radio", { name: "Owner" }).check();
  const source = moduleSource(
    "Echo",
    `strings = { raw: ${JSON.stringify(`<b>bold</b>${HOSTILE}<a href="javascript:console.error(3)">link</a>`)} };
    @loader.command({ help: ${JSON.stringify(HOSTILE)} })
    echo(mx, event) {
      this.log.info(event.args);
      return this.t("raw");
    }
    @loader.command({ help: "Ten buttons" })
    async ten(mx, event) {
      const rows = [[..."abcdefghij"].map((emoji) => new EmojiButton({ emoji, data: emoji }))];
      const replyMarkup = new EmojiKeyBoard({ rows, callback: () => {}, removeClicked: false });
      await utils.answer(mx, "Ten", { event, replyMarkup });
    }`,
    { meta: { description: HOSTILE, author: HOSTILE } },
  );
  await dropFile(page, "echo.ts", source);
  await seen(`by ${HOSTILE}`);
  await button("✅").click();
  await seen("Installed Echo");
  await say(`.echo ${HOSTILE}`);
  await seen(`.echo ${HOSTILE}`);
  await chat.locator("b", { hasText: "bold" }).waitFor();
  await page.getByRole("complementary").getByText(HOSTILE).waitFor();
  expect(await page.locator("main").locator("script, img:not(.avatar), [href^=javascript]").count()).toBe(0);

  await button("Reply").last().click();
  await say("A reply");
  await chat.getByRole("article").filter({ hasText: "A reply" }).locator(".quotation", { hasText: "bold" }).waitFor();

  await say(".ten");
  await expect.poll(chips).toEqual(["a1", "b1", "c1", "d1", "e1", "f1", "g1", "h1", "Show all"]);
  await button("Show all").press("Enter");
  await page.keyboard.press("Enter");
  await expect.poll(chips).toEqual(["i2", "a1", "b1", "c1", "d1", "e1", "f1", "g1", "h1", "j1"]);
});

test("an owner signs in, uploads a zip and sets it up, and it answers in Matrix", async () => {
  const { account, page, button } = await openPanel({ refusals: [400] });
  const owner = await User.register("owner");
  const seen = (text) => page.getByText(text).first().waitFor();

  await page.getByRole("link", { name: "sign in to Matrix" }).click();
  await page.getByLabel("Account or server").fill(account.server.url);
  await button("Continue").click();
  await page.getByLabel("The bot's user id").fill(account.id);
  await page.getByLabel("Owners").fill(owner.id);
  await page.getByLabel("The bot's password").fill("not the password");
  await button("Sign in").click();
  await page.getByRole("alert").waitFor();
  await page.getByLabel("The bot's password").fill(account.password);
  await button("Sign in").click();
  await seen("The bot is running");
  await button("I have saved it").click();
  await page.getByText("Save the recovery key").waitFor({ state: "detached" });

  await page.getByRole("navigation").getByRole("link", { name: "Modules" }).click();
  const choosing = page.waitForEvent("filechooser");
  await button("Choose a file").click();
  const buffer = makeZip({ "greeter/index.ts": greeter("1.0.0") });
  await (await choosing).setFiles({ name: "greeter.zip", mimeType: "application/zip", buffer });
  await seen("send and fetch data on the internet, at example.org");
  await button("✅ Install").click();

  const setting = (key) => page.getByRole("form", { name: `Setting ${key}` });
  const field = (key) => setting(key).getByLabel(key);
  async function save(key, text, outcome = "Saved") {
    await field(key).fill(text);
    await button("Save", setting(key)).click();
    await setting(key).getByText(outcome).waitFor();
  }
  await field("word").waitFor();
  const chat = await Chat.open(owner, account);
  const greeting = async () => (await chat.ask(".greet")).content.body;
  expect(await greeting()).toBe("Hello .");
  await seen("There is no token");
  await save("word", "A", "Too short to greet with");
  await save("word", "Ahoy");
  await save("times", "2");
  await save("names", "a, b\nc");
  await save("extra", '{ "tail": "?" }');
  await save("token", "a-secret-value");
  await field("mark").selectOption("!");
  await button("Save", setting("mark")).click();
  await setting("mark").getByText("Saved").waitFor();
  await field("loud").check();
  await setting("loud").getByText("Saved").waitFor();
  expect(await greeting()).toBe("AHOY AHOY A, B+C!?");

  await page.reload();
  expect(await field("word").inputValue()).toBe("Ahoy");
  expect(await field("token").inputValue()).toBe("");
  expect(await field("edition").isDisabled()).toBe(true);
  await page.getByRole("listitem").filter({ hasText: "greetings" }).getByText("2").waitFor();
  await button("Reset", setting("word")).click();
  await expect.poll(() => field("word").inputValue(), { timeout: 30_000 }).toBe("Hello");

  const repository = await startRepository({
    "greeter.ts": greeter("2.0.0"),
    "odd.ts": moduleSource("Odd", "", { meta: { description: HOSTILE, author: HOSTILE } }),
  });
  await page.getByRole("link", { name: "All modules" }).click();
  await page.getByLabel("A repository's address").fill(repository.url);
  await button("Add").click();
  await button("Review Odd").click();
  await page.getByRole("dialog").getByText(`by ${HOSTILE}`).waitFor();
  expect(await page.locator("main").locator("script, img").count()).toBe(0);
  await button("Cancel").click();
  await button("Review Greeter").click();
  await seen("It replaces Greeter 1.0.0");
  await button("✅ Install").click();
  await button("Roll back Greeter").click();
  await seen("Rolled Greeter back to 1.0.0.");
  await button("Disable Greeter").click();
  await button("Enable Greeter").click();
  await seen("Greeter is enabled.");
  await button("Reload Greeter").click();
  await seen("Reloaded: Greeter.");
  await button("Remove").click();
  await button("Uninstall and keep its data").click();
  await seen("None yet.");
  await page.getByLabel("Or its address").fill(`${repository.url}greeter.ts`);
  await button("Review").click();
  await page
    .getByRole("dialog")
    .getByText(/It gets back the data|left data/)
    .waitFor();
  await button("Cancel").click();

  await dropFile(page, "alerts.ts", readFileSync(join(packageRoot, "community", "alerts.ts")));
  await button("✅ Install").click();
  await button("New secret").click();
  await page.getByRole("dialog").getByText("It is shown this once").waitFor();
  await button("Done").click();
  await page.getByText("closed until it has a secret").waitFor({ state: "detached" });
});
