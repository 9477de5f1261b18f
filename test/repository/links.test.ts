import fc from "fast-check";
import { expect, test } from "vitest";
import { isOn, linksIn, pageKey } from "../../repository/links/find.ts";
import { readPage } from "../../repository/links/page.ts";
import { GUEST } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

const SITE = "https://tea.example";
const html = (body) => ({ headers: { "content-type": "text/html" }, body });
const og = (fields) =>
  Object.entries(fields)
    .map(([name, content]) => `<meta property="og:${name}" content="${content}">`)
    .join("");
const picture = (width, height) => ({
  headers: { "content-type": "image/svg+xml" },
  body: `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}"><circle r="9"/></svg>`,
});
const oolong = { title: "Brewing oolong", description: "Short steeps, and many of them.", site_name: "Tea Notes" };

testReadme("links", {
  http: { [`${SITE}/*`]: html(og({ ...oolong, image: "/pot.svg" })), [`${SITE}/pot.svg`]: picture(800, 400) },
});

test.each([
  [`See ${SITE}/a, or (${SITE}/b_(c)).`, undefined, [`${SITE}/a`, `${SITE}/b_(c)`]],
  ["www.tea.example.org/чай but not README.md", undefined, ["https://www.tea.example.org/%D1%87%D0%B0%D0%B9"]],
  [`> ${SITE}/a\n\`${SITE}/b\` <${SITE}/c>\n\`\`\`\n${SITE}/d\n\`\`\`\n${SITE}/e`, undefined, [`${SITE}/e`]],
  ["https://matrix.to/#/@ann:test https://ann:secret@tea.example ftp://tea.example", undefined, []],
  ["this", `<a href="${SITE}/a?x=1&amp;y=2">${SITE}/b</a><br>${SITE}/c`, [`${SITE}/a?x=1&y=2`, `${SITE}/c`]],
  [`<${SITE}/a>`, `<a href="${SITE}/a">${SITE}/a</a>`, []],
])("the links of %j", (body, markup, links) => expect(linksIn(body, markup)).toEqual(links));

test("a link is found unless something around it hides it", () => {
  const hiding = ["code", "pre", "blockquote", "mx-reply", "span data-mx-spoiler"];
  const around = fc.array(fc.constantFrom(...hiding, "b", "span", "div"), { maxLength: 3 });
  const property = fc.property(fc.array(around, { maxLength: 8 }), (nests) => {
    const wrap = (inner, tag) => `<${tag}>${inner}<br></${tag.split(" ")[0]}>`;
    const markup = nests.map((tags, n) => tags.reduce(wrap, `${SITE}/${n}`)).join(" ");
    const shown = nests.flatMap((tags, n) => (tags.some((tag) => hiding.includes(tag)) ? [] : `${SITE}/${n}`));
    expect(linksIn("", markup)).toEqual(shown);
  });
  fc.assert(property, { seed: 1 });
});

test("addresses are compared by what they lead to", () => {
  expect(pageKey("http://www.tea.example/a/?utm_source=x&id=1#top")).toBe(pageKey(`${SITE}/a?id=1`));
  expect(pageKey(`${SITE}/a?id=2`)).not.toBe(pageKey(`${SITE}/a?id=1`));
  const links = ["https://a.tea.example./", "https://greentea.example/"];
  expect(links.map((link) => isOn(link, ["Tea.example"]))).toEqual([true, false]);
});

test("a page is described by the best that it has, in whatever order", () => {
  const paragraph = "Tea is a drink. ".repeat(6);
  const sources = [
    [og({ title: "A &amp; B", description: "a", image: "a.png" }), "A & B", "a", `${SITE}/x/a.png`],
    [
      '<meta name="twitter:title" content="C"><META NAME="Description" content="c"><meta name="twitter:image" content="//cdn.example/c">',
      "C",
      "c",
      "https://cdn.example/c",
    ],
    [`<title>D</title>${og({ title: " " })}`, "D", paragraph, ""],
  ];
  const body = `<body><svg><title>Logo</title></svg><nav><p>${"Menu ".repeat(30)}</p></nav><p>Short</p>
    <p><b>${paragraph}</b><sup>[1]</sup><style>p{}</style></p><p>${"Later ".repeat(30)}`;
  const property = fc.property(fc.shuffledSubarray(sources, { minLength: 1 }), (some) => {
    const [, title, description, image] = sources.find((source) => some.includes(source));
    const page = readPage(some.map(([markup]) => markup).join("") + body, `${SITE}/x/y`);
    expect(page).toMatchObject({ title, description, image });
  });
  fc.assert(property, { seed: 1 });
});

const noProblems = (bot) => expect(bot.logs.filter(({ level }) => level === "warn" || level === "error")).toEqual([]);
const startWithSite = () =>
  startShipped("links", { http: { [`${SITE}/*`]: ({ url }) => html(`<title>Page ${url.split("/").at(-1)}</title>`) } });

test("pages, pictures, videos and files each get their preview", async () => {
  const bot = await startWithSite();
  let users = 0;
  const previewOf = async (path, response) => {
    bot.stub(`${SITE}${path}`, response);
    await bot.advance("1m");
    expect(await bot.send(`${SITE}${path}`, { as: `@user${++users}:test` })).toHaveLength(1);
    return bot.last;
  };
  bot.stub(`${SITE}/wide`, picture(1200, 600));
  bot.stub(`${SITE}/dot`, picture(1, 1));
  const card = await previewOf(
    "/1",
    html(og({ title: "&lt;b&gt;@room", description: "x".repeat(999), image: "wide" })),
  );
  expect(card.content).toMatchObject({ msgtype: "m.image", info: { mimetype: "image/jpeg", w: 400, h: 200 } });
  expect(card.html).toBe(`<b><a href="${SITE}/1">&lt;b&gt;@room</a></b> · tea.example<br>${"x".repeat(299)}…`);
  for (const image of ["dot", "no-picture", "data:,x"])
    expect((await previewOf(`/${++users}`, html(og({ title: "T", image })))).content.msgtype).toBe("m.notice");
  expect((await previewOf("/cat.svg", picture(100, 80))).content.info).toMatchObject({ w: 100, h: 80 });

  const russian = Buffer.from('<meta charset="windows-1251"><title>\xd7\xe0\xe9</title>', "latin1");
  expect((await previewOf("/ru", html(russian))).text).toMatch(/^Чай /);
  const pdf = { headers: { "content-type": "application/pdf", "content-length": "2500000" }, body: "%PDF" };
  expect((await previewOf("/my%20menu.pdf", pdf)).text).toMatch(/^my menu\.pdf .* application\/pdf, 2\.5 MB$/);
  expect((await previewOf("/api", { json: { cups: 2 } })).text).toMatch(/\n\{"cups":2\}$/);
  bot.stub(`${SITE}/oembed`, { json: { title: "A song", author_name: "Ann", provider_name: "Tunes" } });
  const player = html('<title>Player</title><link rel="alternate" type="application/json+oembed" href="/oembed">');
  expect((await previewOf("/song", player)).text).toBe(`A song (${SITE}/song) · Tunes\nAnn`);
  bot.stub("https://www.youtube.com/oembed", { json: { title: "A film", thumbnail_url: `${SITE}/wide` } });
  await bot.send("https://youtu.be/abc");
  expect(bot.last).toMatchObject({ text: expect.stringMatching(/^A film/), file: { name: "preview.jpg" } });

  bot.stub(`${SITE}/shut`, { status: 403, ...html("<title>Just a moment</title>") });
  expect(await bot.send(`${SITE}/shut`)).toEqual([]);
  expect(await bot.send(".preview", { replyTo: bot.lastSent, as: GUEST })).toEqual([
    "There is no preview. The server answered 403 Forbidden.",
  ]);
  expect((await bot.send(".preview tea"))[0]).toContain("Give a link");
  noProblems(bot);
});

test("a room chooses, and an encrypted one starts with previews off", async () => {
  const bot = await startWithSite();
  const room = await bot.createRoom({ isEncrypted: true });
  expect(await bot.send(`${SITE}/a`, { room })).toEqual([]);
  await bot.send(".link on", { room, as: GUEST });
  expect((await bot.send(".link status", { room }))[0]).toContain("since this room is encrypted");
  expect(bot.requests).toEqual([]);
  expect((await bot.send(".preview tea.example/a", { room }))[0]).toContain("Page a");
  expect((await bot.send(".link on", { room }))[0]).toContain("the sites will see");
  await bot.send(".link off");
  expect(await bot.send(`${SITE}/a`)).toEqual([]);
  expect(await bot.send(`${SITE}/a`, { room })).toHaveLength(1);

  await bot.send(`.link ignore ${GUEST}`, { room });
  expect(await bot.send(`${SITE}/b`, { room, as: GUEST })).toEqual([]);
  expect(await bot.send(`.link ignore ${SITE}/x`, { room })).toEqual([`Ignored: ${GUEST}, tea.example`]);
  bot.stub("https://short.example/b", { status: 301, headers: { location: `${SITE}/b` } });
  expect(await bot.send(`${SITE}/b https://short.example/b`, { room })).toEqual([]);
  await bot.send(".link unignore tea.example", { room });
  expect(await bot.send(`${SITE}/b`, { room })).toHaveLength(1);
  await bot.configure("Links", { blocked: ["tea.example"] });
  expect((await bot.send(`.preview ${SITE}/c`))[0]).toContain("Links to tea.example are ignored");
  noProblems(bot);
});

test("notices, repeats and floods get no previews", async () => {
  const bot = await startWithSite();
  expect(await bot.send(`${SITE}/a`, { content: { msgtype: "m.notice" } })).toEqual([]);
  const [preview] = await bot.send(`${SITE}/a`);
  const otherBot = { as: "@bot:elsewhere" };
  bot.stub("https://short.example/a", { status: 301, headers: { location: `${SITE}/a?utm_source=bot` } });
  for (const echo of [preview, "https://short.example/a"]) expect(await bot.send(echo, otherBot)).toEqual([]);
  let rounds = 0;
  while (rounds < 20 && (await bot.send(`${SITE}/new${rounds}`, otherBot)).length > 0) rounds++;
  expect(rounds).toBe(5);

  await bot.advance("61m");
  const five = (name) => [..."12345"].map((n) => `${SITE}/${name}${n}`).join(" ");
  const counts = [];
  for (const name of "wxyz") counts.push((await bot.send(five(name), { as: `@${name}:test` })).length);
  expect(counts).toEqual([3, 3, 2, 0]);
  await bot.advance("61s");
  expect(await bot.send(`${SITE}/a ${SITE}/z1`)).toHaveLength(2);
  noProblems(bot);
});

test("previews follow their message's edits, and go when it goes", async () => {
  const bot = await startWithSite();
  await bot.send(`${SITE}/a ${SITE}/typo`);
  const [{ id }, [first, mistaken]] = [bot.lastSent, bot.messages];
  const edit = (body) =>
    bot.send(`* ${body}`, {
      content: {
        "m.new_content": { msgtype: "m.text", body },
        "m.relates_to": { rel_type: "m.replace", event_id: id },
      },
    });
  expect(await edit(`${SITE}/a ${SITE}/b`)).toEqual([expect.stringContaining("Page b")]);
  const previews = [first, mistaken, bot.last];
  expect(previews.map((one) => bot.isRedacted(one))).toEqual([false, true, false]);
  await bot.advance("2h");
  expect(await edit(`Read ${SITE}/a and ${SITE}/b`)).toEqual([]);
  await bot.sendEvent("m.room.redaction", { redacts: id });
  expect(previews.map((one) => bot.isRedacted(one))).toEqual([true, true, true]);
  noProblems(bot);
});
