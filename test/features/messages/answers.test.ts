import fc from "fast-check";
import { expect, test } from "vitest";
import { render } from "../../../src/matrix/content/render.ts";
import { html, toRich } from "../../../src/sdk/html.ts";
import { GUEST, moduleSource, startBot } from "../../support/bot.ts";

const body = `@loader.command({ help: "h" }) async send(mx, event) {
  const { text = "", ...options } = JSON.parse(event.args);
  return utils.answer(mx, text, { event, ...options });
}`;

test("answers reply, stay in threads, ping only on request, and carry emoji and media", async () => {
  const { bot, say, last, post } = await startBot({ "a.ts": moduleSource("A", body) });
  const send = async (options, content) => {
    await say(`.send ${JSON.stringify(options)}`, { content });
    await bot.settle(10_000);
    return last().content;
  };
  const plain = await send({ text: "<b>@room" }, { "m.relates_to": { rel_type: "m.thread", event_id: "$root" } });
  expect(plain).toMatchObject({ body: "<b>@room", "m.relates_to": { rel_type: "m.thread", event_id: "$root" } });
  expect([plain["m.mentions"], plain.formatted_body]).toEqual([{}, undefined]);
  expect((await send({ text: "x", mentions: [GUEST] }))["m.mentions"]).toEqual({ user_ids: [GUEST] });
  const emoji = await send({ text: "<%yay%", emojiMap: { yay: "mxc://a/b" } });
  expect(emoji.formatted_body).toMatch(/^&lt;<img data-mx-emoticon src="mxc:\/\/a\/b"/);
  const kinds = { "a.png": "m.image", "a.mp4": "m.video", "a.mp3": "m.audio", "a.pdf": "m.file" };
  for (const [name, msgtype] of Object.entries(kinds))
    expect(await send({ media: { data: "abc", name } })).toMatchObject({ msgtype, body: name, info: { size: 3 } });
  const { id, content } = last();
  expect(await send({ text: "Caption", editId: id })).toMatchObject({ body: "Caption", url: content.url });
  const sticker = await send({ text: "Hi", media: { type: "sticker", url: "mxc://a/b" } });
  expect([sticker.url, sticker.msgtype]).toEqual(["mxc://a/b", undefined]);
  expect((await send({ text: "x", editId: post("mine", { as: GUEST }).id })).body).toContain("went wrong");
});

test("a user's text stays text inside markup", () => {
  const piece = fc.constantFrom("<", ">", "&", '"', "'", "</b>", "<img src=x>", "&lt;", "<!--", "\n", " ", "é", "%a%");
  const property = fc.property(fc.string({ unit: piece }), (text) => {
    const rendered = render(toRich(html`<b>[${text}]</b>`));
    expect(rendered.body).toBe(`[${text}]`);
    expect(rendered.html.replaceAll("<br>", "")).toMatch(/^<b>[^<>]*<\/b>$/);
    expect(render(toRich(text))).toEqual({ body: text });
  });
  fc.assert(property, { seed: 1 });
});

test("an answer that is not awaited still goes before the returned one", async () => {
  const body = `@loader.command({ help: "x" })
    go(mx, event) { void utils.answer(mx, "first", { event }); return "second"; }`;
  const chat = await startBot({ "hasty.ts": moduleSource("Hasty", body) });
  expect(await chat.say(".go")).toEqual(["first", "second"]);
});
