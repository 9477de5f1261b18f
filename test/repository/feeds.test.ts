import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { feedsIn } from "../../repository/feeds/download.ts";
import { findNews } from "../../repository/feeds/news.ts";
import { readOpml, writeOpml } from "../../repository/feeds/opml.ts";
import { parseFeed, toEntry } from "../../repository/feeds/parse.ts";
import { waitMs } from "../../repository/feeds/subscription.ts";
import { fill } from "../../repository/feeds/template.ts";
import { fromMarkdown } from "../../src/matrix/content/markdown.ts";
import { toPlainText } from "../../src/matrix/content/render.ts";
import { GUEST } from "../../src/testing/index.ts";
import { ATOM, JSON_FEED, OPML, RDF, rss, XML } from "./feeds-samples.ts";
import { startShipped, testReadme } from "./readme.ts";

const FEED = "https://tea.example/feed.xml";
const oolong = { title: "Brewing oolong", link: "/oolong" };

testReadme("feeds", {
  http: {
    "https://tea.example/": { body: '<html><link rel="alternate" type="application/rss+xml" href="feed.xml">' },
    [FEED]: { body: rss("Tea Notes", [oolong]) },
  },
  happenings: {
    "the site publishes an article": (bot) => {
      bot.stub(FEED, { body: rss("Tea Notes", [{ title: "The first flush is in", link: "/first-flush" }, oolong]) });
      return bot.advance("16m");
    },
  },
});

describe("reading", () => {
  const entriesOf = (text) => parseFeed(text).items.map((item) => toEntry(item, FEED));

  test.each([
    ["Fish &amp; chips", "Fish & chips"],
    ["Fish &amp;amp; chips&amp;#8217;", "Fish & chips’"],
    ["AT&T at&nbsp;caf&eacute;s", "AT&T at cafés"],
    ["<![CDATA[A <b>bold</b> move &hellip;]]>", "A bold move …"],
    ["A &lt;em&gt;fine&lt;/em&gt;\r\n\tday", "A fine day"],
    ["A <i>bare</i> tag", "A bare tag"],
    ["Vec&lt;T&gt; and 1 &lt; 2", "Vec<T> and 1 < 2"],
    ["2024", "2024"],
  ])("the RSS title %s reads %s", (title, read) => expect(entriesOf(rss("T", [{ title }]))[0].title).toBe(read));

  test("an RSS item makes do with what it has", () => {
    const items = [{ guid: "https://tea.example/a", description: "Just a thought" }, { link: "javascript:x()" }];
    expect(entriesOf(`\n<b>Warning</b>: headers already sent\n${rss("T", items)}`)).toMatchObject([
      { title: "Just a thought", link: "https://tea.example/a", time: undefined },
      { title: "", link: "" },
    ]);
  });

  test.each(["01/12/2026", "1.12.2026 10:00", "Mon, 01 Jan 0001 00:00:00 +0000", "0001-01-01T00:00:00Z", "gestern"])(
    "%s is no date",
    (pubDate) => expect(entriesOf(rss("T", [{ title: "T", pubDate }]))[0].time).toBeUndefined(),
  );

  test("Atom, RSS 1.0 and JSON Feed give the same kind of entry", () => {
    expect(parseFeed(ATOM).title).toBe("Tea & Cake");
    const blog = "https://tea.example/blog";
    expect([ATOM, RDF, JSON_FEED].flatMap(entriesOf)).toMatchObject([
      { title: "A fine day & night", link: `${blog}/2024/2?a=1&copy=2`, enclosure: `${blog}/2024/2.mp3` },
      { title: "Why <b></b> is back", link: `${blog}/1`, author: "Ann", summary: "Feeds start with Or not." },
      { title: "On tannins", author: "Bo", categories: ["Chemistry"], time: Date.UTC(2024, 2, 1) },
      { title: "No title, but an opinion", link: "https://tea.example/7", categories: ["tea"] },
      { title: "1 < 2", link: "https://tea.example/6", summary: "So <it> is" },
    ]);
  });

  test("namespaces count by their address, whatever their prefix", () => {
    const atom = `<a:feed xmlns:a="http://www.w3.org/2005/Atom" xmlns:m='http://search.yahoo.com/mrss/'>
      <a:entry><a:source><a:title>Elsewhere</a:title></a:source><m:title>Other</m:title><a:title>Own</a:title>
      <m:group><m:description>A film</m:description></m:group></a:entry></a:feed>`;
    const creator = '<d:creator xmlns:d="http://purl.org/dc/elements/1.1/">Bo</d:creator>';
    expect([atom, rss("T", []).replace("</channel>", `<item>${creator}</item>$&`)].flatMap(entriesOf)).toMatchObject([
      { title: "Own", summary: "A film" },
      { author: "Bo" },
    ]);
  });

  test.each([
    [{ description: "One<br>two <p>three" }, { summary: "One two three" }],
    [{ description: "<![CDATA[Up to </description>]]><!-- </description> --> here" }, { summary: "Up to here" }],
    [{ comments: "<b>left open", title: "Next" }, { title: "Next" }],
    [{ link: "/?a&#038;b&amp;lt;c&copy=d" }, { link: "https://tea.example/?a&b&lt;c&copy=d" }],
    [{ title: "It&#146;s &#x1F375; &#9999999;" }, { title: "It’s 🍵 \ufffd" }],
    [{ author: "ann@tea.example (Ann Lee)" }, { author: "Ann Lee" }],
    [{ author: "ann@tea.example" }, { author: "" }],
  ])("the RSS item %j gives %j", (item, entry) => expect(entriesOf(rss("T", [item]))).toMatchObject([entry]));

  test("a feed that is cut off anywhere gives only whole entries, or is refused", () => {
    const text = rss("T", ["a", "b", "c"]);
    const whole = parseFeed(text).items;
    for (let end = text.indexOf("<item>"); end < text.length; end++) {
      const start = text.slice(0, end);
      if (/<title>(?!.*<\/title)[^\n]*$/.test(start)) expect(() => parseFeed(start)).toThrow("</title> is missing");
      else expect(parseFeed(start).items).toEqual(whole.slice(0, start.split("</item>").length - 1));
    }
  });

  test("a long feed is read at its newer end, whichever that is", () => {
    const property = fc.property(fc.integer({ min: 2, max: 60 }), fc.boolean(), (count, isRising) => {
      const description = "x".repeat(700_000 / count);
      const items = Array.from({ length: count }, (_, day) => ({
        title: day,
        pubDate: new Date(Date.UTC(2020, 0, day)).toUTCString(),
        description,
      }));
      const titles = parseFeed(rss("T", isRising ? items : items.reverse())).items.map(({ title }) => Number(title));
      expect(titles.length).toBeLessThan(count);
      expect(titles).toEqual(titles.map((_, place) => count - 1 - place));
      expect(titles[0]).toBe(count - 1);
    });
    fc.assert(property, { seed: 1, numRuns: 6 });
  });

  test("a page's feeds are those that it names, or else its own links to feeds", () => {
    const page = `<base href="/blog/"><link rel="alternate" type="application/json" href="/wp-json/pages/2">
      <link rel="alternate" type="application/rss+xml" href="comments/feed/"><link rel="alternate" href="/de">
      <LINK REL="Alternate" TYPE="application/atom+xml" HREF="atom?a=1&amp;b=2"><body><a href="/rss">RSS</a>`;
    expect(feedsIn(page, FEED)).toEqual([
      "https://tea.example/blog/atom?a=1&b=2",
      "https://tea.example/blog/comments/feed/",
    ]);
    const links =
      '<a href="https://other.example/rss">Theirs</a><a href="/birdfeed">No</a><a href="/news.rss">Ours</a>';
    expect(feedsIn(links, FEED)).toEqual(["https://tea.example/news.rss"]);
  });
});

describe("what is new", () => {
  const post = (n, more = {}) => ({
    id: `i${n}`,
    link: `/${n}`,
    title: `T${n}`,
    date: `D${n}`,
    body: `B${n}`,
    ...more,
  });
  const newsAfter = (...readings) => {
    let last = findNews([]);
    for (const items of readings) last = findNews(items, last.seen);
    return last.news.map(({ title }) => title);
  };

  test("each entry is new once, whatever happens to the ids as the feed moves on", () => {
    const quirk = fc.constantFrom(
      (n) => post(n),
      (n) => post(n, { id: undefined }),
      (n) => post(n, { id: "same" }),
      (n) => post(n, { id: undefined, date: undefined, body: "" }),
      (n) => post(n, { id: undefined, link: "/" }),
      (n, round) => post(n, { id: `${n}.${round}` }),
      (n, round) => post(n, { id: `${n}.${round}`, date: `now${round}` }),
      (n, round) => post(n, { id: undefined, link: `/${n}?session=${round}` }),
      (n, round) => post(n, { body: `${round} comments`, date: `now${round}` }),
    );
    const property = fc.property(quirk, fc.integer({ min: 1, max: 8 }), fc.array(fc.nat(9)), (make, size, steps) => {
      const windowAt = (newest, round) => Array.from({ length: size }, (_, place) => make(newest - place, round));
      // A lone entry that keeps its id has only been edited.
      fc.pre(size > 1 || make(0).id !== "same");
      let [newest, { seen }] = [100, findNews(windowAt(100, -1))];
      for (const [round, step] of steps.entries()) {
        newest += step;
        const items = windowAt(newest, round);
        const found = findNews(items, seen);
        expect(found.news).toEqual(items.slice(0, step));
        seen = found.seen;
      }
    });
    fc.assert(property, { seed: 1 });
  });

  test("edits, repeats, and entries that come back are not new, but a recurring notice is", () => {
    expect(newsAfter([post(1, { id: undefined })], [post(1, { id: undefined, title: "Mended" })])).toEqual([]);
    expect(newsAfter([post(1)], [post(2), post(2), post(1)])).toEqual(["T2"]);
    expect(newsAfter([post(2), post(1)], [post(2)], [], [post(2), post(1)])).toEqual([]);
    expect(newsAfter([post(1)], [post(1, { id: "again", date: "later" }), post(1)])).toEqual(["T1"]);
  });
});

test("the wait doubles up to half a day, and a server may ask for up to a week", () => {
  const hours = (interval, count, retryAfterMs) => waitMs(interval * 3.6e6, { count, retryAfterMs }) / 3.6e6;
  expect([hours(1, 1), hours(1, 3), hours(1, 5000), hours(24, 2)]).toEqual([2, 8, 12, 24]);
  expect([hours(1, 1, 5 * 3.6e6), hours(1, 1, 1e15), hours(1, 1, -1)]).toEqual([5, 168, 2]);
});

test("no title can put markup into a template", async () => {
  const pieces = fc.array(fc.constantFrom(..."*_`[]()<>&#\\!~-a1.", "{{link}}", "&amp;", "https://x.example"));
  const property = fc.asyncProperty(pieces, async (parts) => {
    const title = `x${parts.join("")}`;
    const markup = await fromMarkdown(fill("{{title}} {{{title}}}", { title }));
    expect([markup.includes("<"), toPlainText(markup)]).toEqual([false, `${title} ${title}`]);
  });
  await fc.assert(property, { seed: 1 });
});

test("an export can be imported", () => {
  const feeds = [{ title: `"Tea" <&> 茶`, url: "https://a.example/?x=1&copy=2" }];
  expect(readOpml(writeOpml(feeds))).toEqual(feeds);
});

const answerTo = async (bot, text, options) => (await bot.send(text, options)).join("\n");
const noProblems = (bot) => expect(bot.logs.filter(({ level }) => level === "warn" || level === "error")).toEqual([]);

test("adding reads any charset, finds a site's feed, and says why it cannot", async () => {
  const bot = await startShipped("feeds");
  const latin1 = (text) => Buffer.from(text, "latin1");
  const served = [
    ["Café", Buffer.from(`\ufeff${rss("Café", [])}`), ""],
    ["Café", Buffer.from(`\ufeff${rss("Café", [], "utf-16")}`, "utf16le"), ""],
    ["Чай", latin1(rss("\xd7\xe0\xe9", [], "windows-1251")), "; charset=utf-8"],
    ["Чай", latin1(rss("\xfe\xc1\xca", [])), "; charset=koi8-r"],
    ["お茶", latin1(rss("\x82\xa8\x92\x83", [], "Shift_JIS")), ""],
    ["Café", Buffer.from(rss("Café", [], "iso-8859-1")), "; charset=iso-8859-1"],
    ["“Café”", latin1(rss("\x93Caf\xe9\x94", [])), ""],
    ["Notes", Buffer.from(`\ufeff${JSON_FEED}`), ""],
  ];
  for (const [index, [title, body, charset]] of served.entries()) {
    bot.stub(`https://tea.example/${index}`, { body, headers: { "content-type": `text/html${charset}` } });
    expect(await answerTo(bot, `.feed add https://tea.example/${index}`)).toContain(`${title} as feed ${index + 1}.`);
  }
  expect(await answerTo(bot, ".feed add <https://tea.example/7>")).toContain("already follows Notes, as feed 8");
  expect(await answerTo(bot, ".feed remove café")).toContain("fits the feeds 1, 2, 6, 7");
  expect(await answerTo(bot, ".feed show")).toContain("Give a feed's number");
  expect(await answerTo(bot, ".feed remove 99")).toContain("no feed “99”");
  expect(await answerTo(bot, ".feed remove NOTES")).toBe("No longer following Notes.");
  await bot.send(".feed remove");
  await bot.press("3️⃣");
  expect(bot.last.text).toBe("No longer following Чай.");

  bot.stub("https://plain.example/*", { status: 404 });
  bot.stub("https://plain.example/", { body: "<!doctype html><html><p>Hello" });
  expect(await answerTo(bot, ".feed add plain.example")).toContain("No RSS, Atom or JSON feed was found");
  bot.stub("https://plain.example/index.xml", { body: ATOM });
  expect(await answerTo(bot, ".feed add plain.example")).toContain("Following Tea & Cake");
  expect(await answerTo(bot, ".feed add plain.example/x")).toContain("The server answered 404 Not Found.");
  bot.stub("https://plain.example/x", { body: '{"items": [' });
  expect(await answerTo(bot, ".feed add plain.example/x")).toContain("is not valid RSS");
  for (const typed of ["", "some tea", "ftp://tea.example/feed"])
    expect(await answerTo(bot, `.feed add ${typed}`)).toContain("Give the web address");
  await bot.send(".feed remove 1", { as: GUEST });
  expect(await answerTo(bot, ".feed list", { as: GUEST })).toContain("1. Café");
  expect(await answerTo(bot, ".feed list", { room: await bot.createRoom() })).toContain("follows no feeds");
  noProblems(bot);
});

test("new entries are posted in order, filtered, worded, and gathered when they are many", async () => {
  const bot = await startShipped("feeds");
  const items = ["a"];
  const publish = (...more) => {
    items.unshift(...more);
    return bot.advance("15m");
  };
  bot.stub(FEED, ({ headers }) =>
    headers["if-none-match"] === `"${items.length}"` && headers["if-modified-since"] === "then"
      ? { status: 304 }
      : { headers: { ...XML, etag: `"${items.length}"`, "last-modified": "then" }, body: rss("Tea", items) },
  );
  await bot.send(`.feed add ${FEED}`);
  expect(await publish()).toEqual([]);
  expect(bot.requests.at(-1).headers).toMatchObject({ "if-none-match": '"1"', "if-modified-since": "then" });
  await bot.restart();
  expect(await publish("c", "b")).toEqual(["Tea: b (https://tea.example/b)", "Tea: c (https://tea.example/c)"]);
  expect(bot.last.content.msgtype).toBe("m.notice");
  expect(bot.last.content["m.relates_to"]).toBeUndefined();

  const old = ["Mon, 02 Jan 2006 15:04:05 -0700", "2 Jan 06 15:04 EST", "Mon, 02 Jan 2006 15:04:05 AEST", "2006-01-02"];
  expect(await publish(...old.map((pubDate) => ({ title: pubDate, pubDate })))).toEqual([]);
  const many = Array.from({ length: 20 }, (_, n) => `n${n}`);
  expect(await publish(...many)).toEqual([expect.stringMatching(/^Tea has 20 new entries:\n• n0 .*• and 5 more$/s)]);

  expect(await answerTo(bot, ".feed filter 1 only (tea")).toContain("missing closing )");
  await bot.send(".feed filter 1 only c++, green tea, ^v\\d");
  await bot.send(".feed filter tea except sponsored");
  const [green, advert] = [{ title: "GREEN TEA" }, { title: "More green tea", category: "Sponsored" }];
  expect(await publish("v2", "coffee", green, advert)).toEqual(["Tea: GREEN TEA", expect.stringContaining("Tea: v2")]);
  expect(await answerTo(bot, ".feed filter 1 off")).toBe("Every entry is posted.");

  expect(await answerTo(bot, ".feed template 1 {{titel}}")).toContain("not {{titel}}");
  expect(await answerTo(bot, ".feed template 1 {{#author}}")).toContain("Unclosed section");
  const template = '**[{{title}}]({{link}})**{{#author}} by "{{author}}"{{/author}}\n> {{summary}}';
  expect(await answerTo(bot, `.feed template 1 ${template}`)).toContain(
    "looks like this:\nv2 (https://tea.example/v2)",
  );
  await bot.send(".feed notify 1 on");
  await publish({ title: "*@room* [x](y)", link: "/a_(b)", "dc:creator": "Bo", description: "&lt;b&gt;Hi&lt;/b&gt;" });
  expect(bot.last.html).toBe(
    '<p><strong><a href="https://tea.example/a_(b)">*@room* [x](y)</a></strong> by "Bo"</p><blockquote><p>Hi</p></blockquote>',
  );
  expect(bot.last.content).toMatchObject({ msgtype: "m.text", "m.mentions": {} });
  expect(await answerTo(bot, ".feed show 1", { as: GUEST })).toContain(template);
  await bot.send(".feed template 1 reset");
  items.unshift("z");
  expect(await bot.send(".feed check 1")).toEqual(["Tea: z (https://tea.example/z)", "Tea has 1 new entry."]);

  await bot.send(".feed remove 1");
  const asked = bot.requests.length;
  await publish("late");
  expect(bot.requests).toHaveLength(asked);
  noProblems(bot);
});

test("failing feeds are asked less often and reported once, and moved ones are followed", async () => {
  const bot = await startShipped("feeds");
  const at = (name) => `https://${name}.example/feed`;
  const asked = (name) => bot.requests.filter(({ url }) => url === at(name)).length;
  for (const name of ["down", "parked", "busy", "gone", "moved", "away"]) {
    bot.stub(at(name), { body: rss(name, ["a"]) });
    await bot.send(`.feed add ${at(name).replace("//down", "//ann:secret@down")}`);
  }
  await bot.configure("Feeds", { minutes: 60 });
  bot.stub(at("down"), { status: 500 });
  bot.stub(at("parked"), { body: "<html>For sale" });
  bot.stub(at("busy"), { status: 429, headers: { "retry-after": "400000" } });
  bot.stub(at("gone"), { status: 410 });
  bot.stub(at("moved"), { status: 301, headers: { location: at("new") } });
  bot.stub(at("away"), { status: 302, headers: { location: at("new") } });
  bot.stub(at("new"), { body: rss("new", ["a"]) });

  expect(await bot.advance("31m")).toEqual([expect.stringMatching(/^This feed.*4\. gone.*gone for good/s)]);
  const list = await answerTo(bot, ".feed list");
  expect(list).toContain(`5. new ${at("new")}\n6. new ${at("away")}`);
  expect(list).toContain(`1. down ${at("down")}\n⚠️ The last check failed. The server answered 500`);
  bot.stub(at("gone"), { body: rss("gone", ["b", "a"]) });
  await bot.press("🔄");
  expect(await bot.advance("2s")).toEqual(["gone: b (https://gone.example/b)"]);
  for (const number of [4, 5, 6]) await bot.send(`.feed remove ${number}`);

  expect(await bot.advance("27h")).toEqual([expect.stringMatching(/^These 2 feeds.*down.*last 5 checks.*parked/s)]);
  const report = bot.last;
  expect([asked("down"), asked("busy")]).toEqual([6, 2]);
  expect(await bot.advance("2d")).toEqual([]);
  bot.stub(at("down"), { body: rss("down", ["b", "a"]) });
  expect(await bot.advance("12h")).toEqual(["down: b (https://down.example/b)"]);
  expect(bot.requests.findLast(({ url }) => url === at("down")).headers.authorization).toMatch(/^Basic/);
  expect(await bot.press("🗑️", { message: report })).toContain("No longer following parked.");
  expect(await answerTo(bot, ".feed list")).toMatch(/^1\. down \S+\n3\. busy/);
  noProblems(bot);
});

test("an OPML file is imported with no flood, and exported again; a room that the bot has left is not served", async () => {
  const bot = await startShipped("feeds", { config: { Feeds: { most: 2 } } });
  expect(await answerTo(bot, ".feed import")).toContain("caption of an OPML file");
  const [refusal] = await bot.sendFile({ name: "cat.txt", data: "Meow" }, { caption: ".feed import" });
  expect(refusal).toContain("No feeds were found in cat.txt");
  await bot.sendFile({ name: "mine.opml", data: Buffer.from(OPML.replaceAll("\n", "\r\n"), "latin1") });
  expect((await answerTo(bot, ".feed import", { replyTo: bot.lastSent })).split("\n")).toEqual([
    "Following 2 more feeds.",
    "Followed already: 1.",
    "Left out for having no web address: 1.",
    "Left out, since a room may follow 2 feeds: 1.",
  ]);
  await bot.send(".feed export");
  expect(readOpml(new TextDecoder().decode(bot.last.file.data))).toEqual([
    { title: "Café & tea", url: "https://a.example/feed?x=1&y=2" },
    { title: "B", url: "https://b.example/feed" },
  ]);
  expect(await answerTo(bot, ".feed import", { replyTo: bot.last })).toContain("a file of my own");
  for (const name of "ab") bot.stub(`https://${name}.example/feed`, { body: rss(name, ["1"]) });
  expect(await bot.advance("1m")).toEqual([]);
  bot.stub("https://b.example/feed", { body: rss("b", ["2", "1"]) });
  expect(await bot.advance("15m")).toEqual(["b: 2 (https://b.example/2)"]);

  await bot.send(`.rooms leave ${bot.room}`, { room: await bot.createRoom() });
  const asked = bot.requests.length;
  await bot.advance("1h");
  expect(bot.requests).toHaveLength(asked);
  noProblems(bot);
});
