import { expect, onTestFinished, test } from "vitest";
import { startWebServer } from "../features/net/web-server.ts";
import { rss } from "../repository/feeds-samples.ts";
import { startWithShipped } from "./support/index.ts";

const PAGE = `<html><head><meta property="og:title" content="Brewing oolong"><meta property="og:image" content="/pot.svg">
  <link rel="alternate" type="application/rss+xml" href="/old"></head></html>`;
const POT = '<svg xmlns="http://www.w3.org/2000/svg" width="800" height="400"><circle r="90"/></svg>';

test("a site's feed is followed, and a link to the site is previewed", async () => {
  const items = ["first"];
  const serve = (type, body) => (response) => response.writeHead(200, { "content-type": type }).end(body);
  const site = await startWebServer({
    "/": serve("text/html", PAGE),
    "/pot.svg": serve("image/svg+xml", POT),
    "/old": (response) => response.writeHead(301, { location: "/feed" }).end(),
    "/feed": (response) => serve("application/rss+xml", rss("Tea Notes", items))(response),
  });
  const { bot, owner, guest, chat, guestChat } = await startWithShipped(["feeds", "links"]);
  onTestFinished(() => bot.close());
  for (const name of ["feeds", "links"]) await chat.ask(`.cfg ${name} intranet ${site.url}`);

  expect((await chat.ask(`.feed add ${site.url}`)).content.body).toContain("Following Tea Notes as feed 1.");
  items.unshift("second");
  const after = await owner.say(chat.roomId, ".feed check 1");
  const entry = await guest.waitFor(({ content }) => content.body?.startsWith("Tea Notes: "), { after });
  expect(entry.content).toMatchObject({ msgtype: "m.notice", body: `Tea Notes: second (${site.url}/second)` });
  expect(site.to("/old")).toHaveLength(2);

  const link = await guest.say(chat.roomId, `Look at ${site.url}/`);
  const preview = await guestChat.replyTo(link);
  expect(preview.content).toMatchObject({
    msgtype: "m.image",
    body: expect.stringContaining("Brewing oolong"),
    url: expect.stringMatching(/^mxc:/),
    info: { mimetype: "image/jpeg", w: 400, h: 200 },
  });
  await guest.redact(chat.roomId, link);
  await guestChat.removed(preview.event_id);
});
