import { describe, expect, test } from "vitest";
import { GUEST, startBot, writeFiles } from "../support/bot.ts";
import { app } from "./menus-app.ts";

async function start(body) {
  const chat = await startBot({ "app.ts": app(body) });
  let message = chat.last();
  const now = () => chat.shown(chat.bot.latestOf(message.id));
  const after = async (act) => {
    await act;
    return now().body;
  };
  return {
    ...chat,
    now,
    async open(name, options) {
      await chat.say(`.go ${name}`, options);
      message = chat.last();
      return message.body;
    },
    async press(...keys) {
      for (const key of keys) await chat.tap(key, { message: now() });
      return now().body;
    },
    type: (text, options) => after(chat.say(text, options)),
    reply: (text) =>
      after(chat.say(text, { content: { "m.relates_to": { "m.in_reply_to": { event_id: now().id } } } })),
  };
}

describe("a menu", () => {
  const body = `
    count = menu("count", {
      title: (n) => "Count " + n,
      items: [
        { label: "More", run: (ctx) => ctx.update(ctx.params + 1) },
        { label: "Rename", run: (ctx) => ctx.edit("<i>Mine</i>") },
        { label: "Fail", run: (ctx) => { ctx.back(); throw new UsageError("No <b>way</b>"); } },
        { label: "Finish", run: (ctx) => ctx.close("Done at " + ctx.params) },
      ],
    });
    vault = menu("vault", { title: "Vault", allowedSenders: "owner", items: [{ label: "Rob", run: () => "Robbed" }] });
    home = menu("home", {
      title: "Home",
      words: { back: "Up", close: "Bye" },
      items: [{ label: "Count", open: this.count.at(5) }, { label: "Vault", open: this.vault }, { label: "Hi", run: () => "Hello" }],
    });`;

  test("passes parameters and words down, and can be edited and closed by its items", async () => {
    const { open, press, reply, now } = await start(body);
    expect(await open("home")).toBe("Home\n\n1️⃣ Count\n2️⃣ Vault\n3️⃣ Hi\n\n✖️ Bye");
    expect(now().buttons).toEqual(["1️⃣", "2️⃣", "3️⃣", "✖️"]);
    expect(await reply("3")).toContain("Home\n\nHello");
    expect(await press("1️⃣", "1️⃣")).toMatch(/^Count 6\n.*↩️ Up · ✖️ Bye$/s);
    expect(await press("2️⃣", "3️⃣")).toMatch(/^<i>Mine<\/i>\n\n⚠️ No <b>way<\/b>/);
    expect(now().content.formatted_body).not.toMatch(/<[ib]>/);
    expect(await reply("up")).toMatch(/^Home\n\n1/);
    await press("1️⃣", "4️⃣");
    expect(now()).toMatchObject({ body: "Done at 5", buttons: [] });
  });

  test("belongs to whoever opened it, but for a submenu with senders of its own", async () => {
    const { open, press, tap, now } = await start(body);
    await open("home", { as: GUEST });
    await tap("3️⃣", { as: "@other:test" });
    expect(now().body).not.toContain("Hello");
    await press("3️⃣");
    await tap("2️⃣", { as: GUEST });
    await tap("1️⃣", { as: GUEST });
    expect(now().body).toMatch(/^Vault\n\n1/);
    expect(await press("1️⃣")).toContain("Robbed");
  });

  test("outlives an upgrade that moves or removes its items, or removes it", async () => {
    const version = (labels, more = "") => `${more}
      home = menu("home", { title: "Home", items: ${JSON.stringify(labels)}.map((label) =>
        ({ label, run: (ctx) => (label === "Sub" ? ctx.open(this.sub) : "Chose " + label) })) });`;
    const sub = 'sub = menu("sub", { title: "Sub", items: [{ label: "x" }] });';
    const { open, press, bot, folder, now } = await start(version(["A", "B", "Sub"], sub));
    const upgrade = (text) => bot.restart(() => writeFiles(folder, { "app.ts": app(text) }));
    await open("home");
    await upgrade(version(["B", "A", "Sub"], sub));
    expect(await press("1️⃣")).toContain("Chose A");
    await upgrade(version(["Sub", "A"], sub));
    expect(await press("1️⃣")).toMatch(/^Home\n\nThat is no longer there/);
    expect(await press("1️⃣")).toMatch(/^Sub/);
    await upgrade(version(["A"]));
    expect(await press("1️⃣")).toMatch(/^Home\n\nThat is no longer there/);
    await upgrade(sub);
    await press("1️⃣");
    expect(now()).toMatchObject({ body: "That is no longer there.", buttons: [] });
  }, 30_000);

  test("does not load with a name that is taken, or more items to a page than keys", async () => {
    const { say } = await start('a = menu("a", { title: "t" }); b = menu("a", { title: "t", pageSize: 11 });');
    expect((await say(".help app"))[0]).toMatch(/pageSize.*declared twice/s);
  });
});

test("a paged list reads its source by the page, and a press means what was shown", async () => {
  const { open, press, say, now } = await start(`
    rows = ["a", "b", "c", "d", "e"];
    @loader.command({ help: "h" }) drop() { this.rows.shift(); }
    chosen = (ctx, item, index) => "Chose " + item + " at " + index;
    sliced = pagedList("sliced", {
      source: async (_, { offset, limit }) => ({ items: this.rows.slice(offset, offset + limit), total: this.rows.length }),
      title: (_, { total }) => total + " rows",
      item: (row, index) => index + ":" + row,
      select: this.chosen,
      keys: { items: ["A", "B"], next: "▶️" },
      words: { counter: "{page} of {pages}" },
    });
    whole = pagedList("whole", { source: () => this.rows, title: "All", id: (row) => row, select: this.chosen });
    plain = pagedList("plain", { source: ["x"], title: "Plain" });
    none = pagedList("none", { source: [], title: "None" });`);
  expect(await open("sliced")).toBe("5 rows\n\nA 0:a\nB 1:b\n\n1 of 3\n\n✖️ Close");
  expect(await press("▶️", "▶️")).toContain("A 4:e\n\n3 of 3");
  await say(".drop");
  expect(await press("A")).toMatch(/Chose e at 4.*2 of 2/s);
  await open("whole");
  expect(now().buttons).not.toContain("➡️");
  await say(".drop");
  expect(await press("2️⃣")).toContain("Chose c at 0");
  await say(".drop");
  expect(await press("1️⃣")).toContain("no longer there");
  expect(await open("plain")).toBe("Plain\n\n• x\n\n✖️ Close");
  expect(now().buttons).toEqual(["✖️"]);
  expect(await open("none")).toContain("There is nothing here.");
});

test("a search asks until something matches, across a restart, and stops listening when it is left", async () => {
  const { open, press, type, reply, bot, advance, now } = await start(`
    find = searchMenu("find", {
      source: [{ name: "Café noir", note: "hot" }, { name: "Iced cafe", note: "cold" }, { name: "Cafe 1", note: "" }, { name: "Tea", note: "hot", hidden: "cafe" }],
      fields: ["name", "note"],
      item: ({ name }) => name,
      maxResults: 2,
      timeout: "1m",
      select: (ctx, { name }, index) => "Chose " + name + " at " + index,
    });`);
  expect(await open("find")).toBe("🔍 Send a word to search for.\n\n✖️ Cancel");
  expect(await reply("1")).toContain("at least 2 characters");
  expect(await type("<b>{query}</b>")).toContain("Nothing matches “<b>{query}</b>”");
  expect(await type("cafe", { content: { msgtype: "m.image" } })).toContain("not text");
  expect(await type("cafe", { as: GUEST })).toContain("not text");
  await bot.restart();
  expect(await type("CAFE")).toContain("the first 2 of 3\n\n1️⃣ Café noir\n2️⃣ Iced cafe\n\n");
  expect(await type("tea")).toContain("the first 2 of 3");
  expect(await press("2️⃣")).toContain("Chose Iced cafe at 1");
  await press("↩️");
  expect(await type("hot café")).toContain(": 1\n\n1️⃣ Café noir\n\n");
  await press("↩️", "✖️");
  await type("tea");
  expect(now()).toMatchObject({ body: "Cancelled.", buttons: [] });
  await open("find");
  await advance(61_000);
  expect(await type("tea")).not.toContain("Tea");
});

test("a question is answered once, and then gives way to what led to it", async () => {
  const { open, press, type, now } = await start(`
    wipe = confirmation("wipe", { title: "Wipe?", destructive: true, confirm: async () => "Wiped " + await this.db.increment("n") });
    sure = confirmation("sure", { title: "Sure?", confirm: () => "Good", cancel: () => "Pity" });
    name = textPrompt("name", { title: "Name?", answer(ctx, { text }) { if (text === "x") throw new UsageError("Longer"); return "Hi " + text; } });
    home = menu("home", { title: "Home", items: [{ label: "Wipe", open: this.wipe }, { label: "Name", open: this.name }] });`);
  await open("home");
  expect(await press("1️⃣", "1️⃣")).toBe("Wipe?\n\n⚠️ This cannot be undone.\n\n🗑️ Delete · ↩️ Cancel · ✖️ Close");
  expect(await press("↩️", "🗑️")).toMatch(/^Home\n\n1/);
  expect(await press("1️⃣", "🗑️", "🗑️")).toMatch(/^Home\n\nWiped 1\n/);
  await press("2️⃣");
  expect(await type("x")).toMatch(/^Name\?\n\n⚠️ Longer/);
  expect(await type("Al")).toMatch(/^Home\n\nHi Al/);
  expect(await open("sure")).toBe("Sure?\n\n✅ Yes · ✖️ Cancel");
  await press("✅");
  expect(now()).toMatchObject({ body: "Good", buttons: [] });
  await open("sure");
  expect(await press("✖️")).toBe("Pity");
});

test("a search by lines matches the text that is shown, and not its markup", async () => {
  const { open, type } = await start(`
    find = searchMenu("find", {
      source: ["R&D", "Bob's"],
      item: (name) => html\`<strong>\${name}</strong> &amp; co\`,
    });`);
  for (const [query, shown] of [
    ["r&d", "• R&D & co"],
    ["bob's", "• Bob's & co"],
    ["strong", "Nothing matches"],
    ["amp", "Nothing matches"],
  ]) {
    await open("find");
    expect(await type(query)).toContain(shown);
  }
});
